"""The smaller tables of a case."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

from .. import defaults
from ..errors import InputError, brief
from ..expression import Expression
from ..interfaces.base import Plugin
from ..interfaces.equations import Equations
from ..interfaces.observer import Observer
from ..registry.finding import registry
from ..registry.notation import parse_choice
from ..schema import as_source, real, scope, spelling
from .tables import CaseTable, PluginList

if TYPE_CHECKING:
    from .model import Case

AUTO = "auto"


def _step(value: Any) -> Expression:
    return Expression(value, [f"d{axis}" for axis in scope().coordinates], scope().constants)


def _courant(value: Any) -> float | str:
    if isinstance(value, str) and spelling(value) == AUTO and value not in scope().constants:
        return AUTO
    if not real(value) > 0:
        raise InputError(f'found {brief(value)}; it should be greater than 0, or "{AUTO}"')
    return real(value)


class EquationsTable(CaseTable):
    """It holds a plugin of the kind `equations`."""

    key = "equations"
    rank = 5

    @classmethod
    def read(cls, values: Any) -> Any:
        return Equations.choose(values or defaults.EQUATIONS)

    @classmethod
    def expand_settings(cls, settings: dict[str, Any], tables: Mapping[str, Any]) -> dict[str, Any]:
        """Equations that are given by their name alone can still have an option set."""
        given = settings.get(cls.key, tables.get(cls.key))
        if isinstance(given, str) and any(spelling(key).startswith(f"{cls.key}.") for key in settings):
            return {cls.key: parse_choice(given)} | {key: value for key, value in settings.items() if key != cls.key}
        return settings

    @classmethod
    def dump(cls, table: Any) -> Any:
        return {} if _is_default(table) else super().dump(table)

    @classmethod
    def check_case(cls, case: Case) -> None:
        if reason := case.equations.check(case.scheme) or case.equations.check_case(case):
            raise InputError(f"{case.equations.name!r} {reason}", cls.key)

    @classmethod
    def plugins_in(cls, case: Case) -> list[Plugin]:
        return [] if _is_default(case.equations) else [case.equations]

    @classmethod
    def headline(cls, case: Case) -> list[str]:
        return [str(equations) for equations in cls.plugins_in(case)]


def _is_default(equations: Equations) -> bool:
    return defaults.built_in(equations.name) == defaults.EQUATIONS and registry().is_built_in(type(equations))


class Time(CaseTable):
    key = "time"
    rank = 60
    is_required = True
    replaces = {"dt": ("cfl",), "cfl": ("dt",)}

    end: float = Field(ge=0)
    """The time at which the run ends. It starts at 0."""
    cfl: Annotated[Any, PlainValidator(_courant), PlainSerializer(lambda value: value)] | None = None
    """The CFL number, which is 0.2 by default; or `"auto"`, for the longest step that is safely stable."""
    dt: Annotated[Any, PlainValidator(_step), PlainSerializer(as_source)] | None = None
    """A fixed step, in place of `cfl`. It may be an expression in `dx`, `dy` and `dz`."""
    max_dt: float | None = Field(default=None, gt=0)
    """No step is longer than this."""
    max_steps: int | None = Field(default=None, ge=0)
    """The run is done after this many steps."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("dt") is None:
            return {"cfl": defaults.CFL} | {key: value for key, value in values.items() if value is not None}
        if values.get("cfl") is not None:
            raise InputError("cannot be given together with cfl, as both set the time step. Remove one of them", "dt")
        return values

    @classmethod
    def check_case(cls, case: Case) -> None:
        if case.fixed_dt is not None and not 0 < case.fixed_dt < math.inf:
            raise InputError(f"comes to {case.fixed_dt:g}; expected a positive number", "time.dt")


class Output(CaseTable):
    """Plugins add the keys that say what is recorded."""

    key = "output"
    rank = 70

    history_every: int = Field(default=1, gt=0)
    """The number of steps between rows of the history. Each frame, and the end, also get a row."""


class Observers(PluginList):
    key = "observers"
    rank = 75
    base = Observer
