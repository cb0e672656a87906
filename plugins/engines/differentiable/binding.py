"""A copy of a case in which the free keys, and all that follows from them, are `Varying`.

A key can reach a case by many ways: an option, both sides of an axis, a constant within another constant. So the
case is read a second time, with each free number moved a little, and the two are compared. A number that has moved
is known by its new value. If one has moved that no key or expression accounts for, the key is refused.
"""

from __future__ import annotations

import ast
import copy
import operator
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from pydantic import BaseModel

from igfw import Case, InputError
from igfw.plugin import Vector, Weights
from igfw.provisional import Data, Expression
from igfw_plugins.support.keys import as_setting, value_of
from igfw_plugins.support.tracing.lane import Lane, number

from .varying import NotDifferentiable, Varying
from .watch import watch

NUDGE = 1e-7
_NOT_IN_THE_RUN = ("exact", "output", "observers")
_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def nudged(case: Case, keys: list[str]) -> tuple[Case, dict[str, np.ndarray]]:
    """The case with each number of these keys moved by an amount of its own, and the keys' new values."""
    random = np.random.default_rng(0)
    moved = case
    values = {}
    for key in keys:
        usual = value_of(case, key)
        change = NUDGE * random.uniform(1, 2, usual.shape) * np.where(usual, np.abs(usual), 1.0)
        for nudged in (usual + change, usual - change):  # it may lie at the end of its range
            try:
                moved = moved.replace(set={as_setting(key): nudged.tolist()})
                values[key] = nudged
                break
            except InputError as error:
                refusal = error
        else:
            raise NotDifferentiable(f"cannot be varied smoothly. A slightly different value is refused: {refusal}", key)
    return moved, values


def bound(case: Case, moved: Case, values: Mapping[str, Varying]) -> Case:
    """`moved` and the usual numbers of `values` are what `nudged` has given."""
    binder = _Binder(moved, values)
    result = object.__new__(Case)
    vars(result).update(vars(case), constants=case.constants | binder.constants)
    # The equations hold the table [gas]. It is bound first, so that messages call its keys by their own names.
    binder.bind(getattr(case.gas, "working_fluid", None), getattr(moved.gas, "working_fluid", None), "gas")
    for name in dict.fromkeys(table.attribute or table.key for table in case.table_classes):
        if name not in _NOT_IN_THE_RUN:
            setattr(result, name, binder.bind(getattr(case, name), getattr(moved, name), name))
    if result.grid is not case.grid:
        binder.refuse("grid")
    result.physics = binder.bind(case.physics, moved.physics, "the equations")
    vars(result).pop("mesh", None)  # its walls may have free options
    return result


class _FreeWeights(Weights):
    def __init__(self, values: Varying) -> None:
        super().__init__(values.usual)
        self._flat = values.reshape(-1)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self._flat[self._places], dtype)

    def _entry(self, place: int) -> Data:
        return self._flat[place]

    def _times(self, vector: Vector) -> Vector:
        """One node, which JAX works out as a product of matrices. Term by term, it would take minutes to compile."""
        matrix = self._flat[self._places]
        matrix.key = (self._flat.key, self.shape, self._places.tobytes())
        if not any(isinstance(part, Lane) for part in vector) or not (name := matrix.name_in_pass()):
            return super()._times(vector)
        product = Lane("product", *map(number, vector), data=name)
        return Vector(Lane("part", product, data=i) for i in range(len(self)))


class _FreeExpression(Expression):
    is_zero = False

    def __init__(self, plain: Expression, constants: Mapping[str, Varying], value: Varying | None) -> None:
        """With a `value`, it stands for that alone."""
        vars(self).update(vars(plain))
        self._constants = {**self._constants, **constants, "#free": value}
        self.tree = self.tree if value is None else ast.Name("#free")


class _Binder:
    def __init__(self, moved: Case, values: Mapping[str, Varying]) -> None:
        self._values = values
        self._done = dict[tuple[int, int], Any]()
        scalars = [value for value in values.values() if not value.ndim]
        self._by_value: dict[float, Varying] = {float(scalar.usual): scalar for scalar in scalars}
        self.constants: dict[str, Varying] = {}
        texts = list(dict.fromkeys(_texts(moved.tables())))
        count = -1
        while count < len(self._by_value):  # a constant may be written in terms of others
            count = len(self._by_value)
            self.constants = {name: self._by_value[v] for name, v in moved.constants.items() if v in self._by_value}
            if self.constants:
                for text in texts:
                    with suppress(InputError):
                        formula = Expression(text, constants=moved.constants)
                        if not formula.names.isdisjoint(self.constants):
                            self._by_value.setdefault(float(formula()), formula(**self.constants))

    def refuse(self, place: str) -> NoReturn:
        problem = f"cannot be differentiated, as {place} is worked out from it before the run, outside JAX"
        raise NotDifferentiable(problem, " or ".join(self._values))

    def bind(self, usual: Any, moved: Any, place: str) -> Any:
        """`usual` itself, unless something in it has moved."""
        if isinstance(usual, float) and isinstance(moved, float):
            return usual if usual == moved else self._found(moved, place)
        if (pair := (id(usual), id(moved))) not in self._done:
            self._done[pair] = usual  # which ends any circle
            self._done[pair] = self._bind(usual, moved, place)
        return self._done[pair]

    def _bind(self, usual: Any, moved: Any, place: str) -> Any:
        if type(usual) is not type(moved):
            self.refuse(place)
        if isinstance(usual, Expression):
            return self._expression(usual, moved, place)
        if isinstance(usual, Weights):
            for varying in self._values.values():
                if np.array_equal(varying.usual, moved):
                    return _FreeWeights(varying)
            return usual if usual == moved else self.refuse(place)
        if isinstance(usual, list | tuple | dict):
            return self._collection(usual, moved, place)
        if hasattr(usual, "__dict__") and not callable(usual):
            return self._object(usual, moved, place)
        is_number = isinstance(usual, int | np.ndarray | np.number)
        return self.refuse(place) if is_number and not np.array_equal(usual, moved, equal_nan=True) else usual

    def _found(self, value: float, place: str) -> Varying:
        if value in self._by_value:
            return self._by_value[value]
        for varying in self._values.values():
            for index in np.argwhere(varying.usual == value):
                return varying[tuple(index)]
        self.refuse(place)

    def _expression(self, usual: Expression, moved: Expression, place: str) -> Expression:
        if usual.source != moved.source:
            return _FreeExpression(usual, {}, self._found(float(moved()), place))
        return usual if usual.names.isdisjoint(self.constants) else _FreeExpression(usual, self.constants, None)

    def _collection(self, usual: Any, moved: Any, place: str) -> Any:
        names = list(usual) if isinstance(usual, dict) else range(len(usual))
        if len(usual) != len(moved):
            self.refuse(place)
        # A private attribute is no key of the case, so a message leaves it out.
        places = {name: place if str(name).startswith("_") else f"{place}.{name}" for name in names}
        items = [self.bind(usual[name], moved[name], places[name]) for name in names]
        if all(item is usual[name] for name, item in zip(names, items, strict=True)):
            return usual
        if isinstance(usual, dict):
            return dict(zip(names, items, strict=True))
        return getattr(usual, "_make", type(usual))(items)

    def _object(self, usual: Any, moved: Any, place: str) -> Any:
        before, after = _uncached_attributes(usual), _uncached_attributes(moved)
        private = [getattr(instance, "__pydantic_private__", None) for instance in (usual, moved)]
        attributes = self._collection(before, after, place)
        hidden = self.bind(private[0], private[1], place)
        if attributes is before and hidden is private[0]:
            return usual
        result = copy.copy(usual)
        vars(result).clear()
        vars(result).update(attributes)
        if isinstance(result, BaseModel):
            object.__setattr__(result, "__pydantic_private__", hidden)
            _require_limits(result, place)
        return result


def _uncached_attributes(instance: Any) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(instance).items()
        if not isinstance(getattr(type(instance), name, None), cached_property)
    }


def _require_limits(model: BaseModel, place: str) -> None:
    for name, field in type(model).model_fields.items():
        if isinstance(value := getattr(model, name), Varying):
            for limit in field.metadata:
                for kind in _LIMITS:
                    if hasattr(limit, kind):
                        holds = getattr(operator, kind)(value.traced, getattr(limit, kind))
                        watch().require(holds, f"{place}.{name} must be {_LIMITS[kind]} {getattr(limit, kind):g}")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    for item in value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ():
        yield from _texts(item)
