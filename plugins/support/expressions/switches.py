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
    may_jump: bool
    """If not, it marks a kink or the middle of a pulse."""
    gap: Callable[..., Any] | None = None
    """For a comparison, the difference of its two sides."""


def switches_in(formula: Expression) -> list[Switch]:
    found = []
    for node in ast.walk(formula.tree):
        for trees, may_jump in ((_jumps_of(node), True), (_turns_of(node), False)):
            found += [_switch(formula, tree, may_jump) for tree in trees]
        if isinstance(node, ast.Call) and (breaks := getattr(formula.function_of(node), "breaks", None)) is not None:
            found.append(_between_rows(formula.with_tree(node.args[0]), breaks))
    return [switch for switch in found if switch.variables]


def _switch(formula: Expression, tree: ast.expr, may_jump: bool) -> Switch:
    position = formula.with_tree(tree)
    switch = Switch(position, position.variables, may_jump)
    if isinstance(tree, ast.Compare):
        return switch._replace(gap=formula.with_tree(ast.BinOp(tree.left, ast.Sub(), tree.comparators[0])))
    return switch


def _between_rows(argument: Expression, breaks: np.ndarray) -> Switch:
    return Switch(lambda **at: np.searchsorted(breaks, argument(**at), "right"), argument.variables, True)


def _jumps_of(node: ast.AST) -> Iterator[ast.expr]:
    """Formulas in whole numbers, which change where this node jumps."""
    match node:
        case ast.Compare(left, ops, others):
            pairs = zip(ops, pairwise([left, *others]), strict=True)
            yield from (ast.Compare(one, [op], [other]) for op, (one, other) in pairs)
        case ast.BinOp(left, ast.Mod() | ast.FloorDiv(), right):
            yield ast.BinOp(left, ast.FloorDiv(), right)
        case ast.Call(ast.Name(id=name), [left, right]) if name.lower() == "mod":
            yield ast.BinOp(left, ast.FloorDiv(), right)
        case ast.Call(ast.Name(id=name)) if name.lower() in _STEPPED:
            yield node


def _turns_of(node: ast.AST) -> Iterator[ast.expr]:
    """Conditions that change where this node has a kink, or may be at the middle of a pulse."""
    match node:
        case ast.BinOp(_, ast.Add() | ast.Sub(), _) if not any(isinstance(part, ast.Call) for part in ast.walk(node)):
            yield _exceeds(node, ast.Constant(0))  # as in exp(-((t - 1) / width)^2)
        case ast.BinOp(ast.BinOp() as base, ast.Pow(), _):
            yield _exceeds(base, ast.Constant(0))
        case ast.Call(ast.Name(id=name), arguments):
            if name.lower() in _CHOOSING:
                yield _exceeds(*arguments)
            elif name.lower() in ("abs", "absolute"):
                yield _exceeds(arguments[0], ast.Constant(0))
            elif name.lower() == "clip":
                yield from (_exceeds(arguments[0], bound) for bound in arguments[1:])


def _exceeds(one: ast.expr, other: ast.expr) -> ast.expr:
    return ast.Compare(one, [ast.Gt()], [other])
