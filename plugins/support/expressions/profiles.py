"""Expressions in position and time, as the passes read them: a number if uniform, and otherwise a field."""

from __future__ import annotations

import ast
from collections.abc import Callable, Collection
from typing import Any, cast

import numpy as np

from igfw import InputError
from igfw.provisional import Access, Block, Data, Expression, Field, Symbol
from igfw_plugins.support.tracing.inputs import as_float


class ProfileStore:
    def __init__(self, array: str, stores_all: bool = False) -> None:
        """`stores_all` also puts those in a field that vary only in time."""
        self.array = array
        self._stores_all = stores_all
        self.formulas: list[Expression] = []
        self.keys: list[str] = []
        self.slots: dict[int, int] = {}
        """The component that holds each of those that vary in space."""

    def add(self, key: str, formula: Expression) -> int:
        if formula.variables - ({"t"} if not self._stores_all else set()):
            self.slots[len(self.formulas)] = len(self.slots)
        self.formulas.append(formula)
        self.keys.append(key)
        return len(self.formulas) - 1

    def reader(self, access: Access) -> Callable[[int], Data]:
        return lambda i: (
            access.read(self.array, self.slots[i]) if i in self.slots else access.number(f"{self.array}{i}")
        )

    @property
    def constants(self) -> dict[str, float]:
        return {f"{self.array}{i}": as_float(f()) for i, f in enumerate(self.formulas) if not f.variables}

    @property
    def number_names(self) -> list[str]:
        """The names of those that are uniform in space, and so are read as numbers."""
        return [f"{self.array}{i}" for i in range(len(self.formulas)) if i not in self.slots]

    def evaluate(
        self,
        time: float,
        block: Block,
        field: Field | None,
        everything: bool,
        idle: Callable[[Block], Any] | None = None,
    ) -> dict[str, float]:
        """Fill the field, and return the numbers; unless `everything` is asked for, only what depends on time.

        Where `idle` holds, the values are never used, and need not be finite.
        """
        numbers = {}
        for i, formula in enumerate(self.formulas):
            if "t" in formula.variables or (everything and formula.variables):
                for slab in block.slabs() if i in self.slots else [block]:
                    values = formula(**(slab.coordinates() if i in self.slots else {}), t=time)
                    if idle and i in self.slots and not np.isfinite(values).all():
                        values = np.where(idle(slab) & ~np.isfinite(values), 1.0, values)
                    if not np.isfinite(values).all():
                        place = slab.first(~np.isfinite(values))[1]
                        raise InputError(f"is not finite in {place} at t = {time:g}", self.keys[i])
                    if field and i in self.slots:
                        field.write(values, self.slots[i], slab.within(block))
                    else:
                        numbers[f"{self.array}{i}"] = as_float(values)
        return numbers


def as_expression(value: Any) -> Expression:
    """An expression as it is; or one for a number, which may be a symbol."""
    if isinstance(value, Symbol):
        return Expression(1).with_tree(ast.Constant(cast(Any, value)))
    return value if isinstance(value, Expression) else Expression(value)


def split(formula: Expression, late: Collection[str]) -> tuple[Expression, dict[str, Expression]]:
    """What is left of a formula without the parts that need none of the variables `late`; and those, by new names."""
    parts: dict[str, Expression] = {}

    def rebuilt(node: Any) -> Any:
        if isinstance(node, list):
            return [rebuilt(item) for item in node]
        if not isinstance(node, ast.expr) or not (variables := formula.with_tree(node).variables):
            return node
        if variables.isdisjoint(late):
            parts[name := f"#{len(parts)}"] = formula.with_tree(node)
            return ast.Name(name)
        return type(node)(**{key: item if key == "func" else rebuilt(item) for key, item in ast.iter_fields(node)})

    return formula.with_tree(rebuilt(formula.tree)), parts
