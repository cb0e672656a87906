"""Finds where an expression changes suddenly, from its form. Samples of its values could miss a short pulse."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from igfw.provisional import Expression

_STEPPED = ("floor", "ceil", "round", "sign", "heaviside")
_CHOOSING = ("min", "max", "minimum", "maximum")


class Switch(NamedTuple):
    """A part of an expression. Between the changes of its `position`, that part is smooth."""

    position: Callable[..., Any]
    """Takes the expression's variables."""
    variables: set[str]


def switches_in(formula: Expression) -> list[Switch]:
    found = []
    for node in ast.walk(formula.tree):
        parts = [formula.with_tree(part) for part in _stepped_parts(node)]
        found += [Switch(part, part.variables) for part in parts]
        if isinstance(node, ast.Call) and (breaks := getattr(formula.function_of(node), "breaks", None)) is not None:
            found.append(_between_rows(formula.with_tree(node.args[0]), breaks))
    return [switch for switch in found if switch.variables]


def _between_rows(argument: Expression, breaks: np.ndarray) -> Switch:
    return Switch(lambda **at: np.searchsorted(breaks, argument(**at), "right"), argument.variables)


def _stepped_parts(node: ast.AST) -> Iterator[ast.expr]:
    """Formulas in whole numbers, which change where this node has a jump, a kink or the middle of a pulse."""
    match node:
        case ast.Compare(left, ops, others):
            pairs = zip(ops, pairwise([left, *others]), strict=True)
            yield from (ast.Compare(one, [op], [other]) for op, (one, other) in pairs)
        case ast.BinOp(left, ast.Mod() | ast.FloorDiv(), right):
            yield ast.BinOp(left, ast.FloorDiv(), right)
        case ast.BinOp(_, ast.Add() | ast.Sub(), _) if not any(isinstance(own, ast.Call) for own in ast.walk(node)):
            yield _exceeds(node, ast.Constant(0))  # as in exp(-((t - 1) / width)^2)
        case ast.BinOp(ast.BinOp(_, ast.Add() | ast.Sub(), _) as base, ast.Pow(), _):
            yield _exceeds(base, ast.Constant(0))
        case ast.Call(ast.Name(id=name), arguments):
            if name.lower() in _STEPPED:
                yield node
            elif name.lower() in _CHOOSING:
                yield _exceeds(*arguments)
            elif name.lower() in ("abs", "absolute"):
                yield _exceeds(arguments[0], ast.Constant(0))
            elif name.lower() == "clip":
                yield from (_exceeds(arguments[0], bound) for bound in arguments[1:])
            elif name.lower() == "mod":
                yield ast.BinOp(arguments[0], ast.FloorDiv(), arguments[1])


def _exceeds(one: ast.expr, other: ast.expr) -> ast.expr:
    return ast.Compare(one, [ast.Gt()], [other])
