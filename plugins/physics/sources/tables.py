"""The tables `[source]` and `[[sources]]`."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import PlainSerializer, PlainValidator, model_validator

from igfw import Case, InputError
from igfw.internals import as_source, scope
from igfw.plugin import Source, is_gas_flow
from igfw.provisional import CaseTable, Expression, PluginList
from igfw_plugins.support.protocols.hydrostatic import BodyForce

from .gravity.open_sides import hold_atmospheres
from .shocks import rests_in_shocks


def _term(value: Any) -> Expression:
    return Expression(_as_given(value), (*scope().coordinates, "t", *scope().variables), scope().constants)


def _gravity(value: Any) -> float | Expression:
    formula = Expression(_as_given(value), (*scope().coordinates, "t"), scope().constants)
    return formula if formula.variables else float(formula())


def _as_given(value: Any) -> Any:
    return getattr(value, "source", value)


Formula = Annotated[Any, PlainValidator(_term), PlainSerializer(as_source)]


class SourceKeys(CaseTable):
    key = "source"
    rank = 40

    gravity: tuple[Annotated[Any, PlainValidator(_gravity), PlainSerializer(_as_given)], ...] | None = None
    """An acceleration along each axis. It may depend on position and time."""
    mass: Formula | None = None
    """Mass that is added per unit volume and time. It may use x, y, z, t, `rho`, `u`, `v`, `w`, `p`, `T`, and the
    fractions and scalars.
    """
    momentum: tuple[Formula, ...] | None = None
    """The same for the momentum, as a list with an entry for each axis."""
    energy: Formula | None = None
    """The same for the total energy."""

    @model_validator(mode="after")
    def _one_part_an_axis(self) -> Self:
        for name in ("gravity", "momentum"):
            parts = getattr(self, name)
            axes = scope().coordinates
            if parts is not None and len(parts) != len(axes):
                raise InputError(f"found {len(parts)} value(s); expected one for each of {', '.join(axes)}", name)
        return self

    def body_force(self, case: Case) -> BodyForce | None:
        """Return the force of these keys, for the walls that must bear it."""
        if self.is_empty:
            return None
        from .term import Sources  # which needs the tracer, and so takes a while to import

        return Sources(case, self, plugins=[])

    @classmethod
    def amend_case(cls, case: Case) -> dict[str, str]:
        if not is_gas_flow(case.gas) or not hold_atmospheres(case, case.table(cls).gravity or ()):
            return {}
        return {"open-top": "an outflow above or below an atmosphere is nscbc"}

    @classmethod
    def check_case(cls, case: Case) -> None:
        for key in (key for key, value in case.table(SourceKeys) if value is not None and not is_gas_flow(case.gas)):
            problem = f"is for Euler's equations. For {case.gas}, write a source plugin and name it in [[sources]]"
            raise InputError(problem, f"source.{key}")

    @classmethod
    def corrections(cls, case: Case) -> dict[str, str]:
        source = case.table(SourceKeys)
        has_force = any(source.gravity or ()) or not all(part.is_zero for part in source.momentum or ())
        is_bounded = not all(map(case.is_periodic, range(case.grid.dimensions)))
        return {"balance": "the pressure balances a force exactly"} if has_force and is_bounded else {}

    @property
    def is_empty(self) -> bool:
        terms = (*(self.momentum or ()), self.mass, self.energy)
        return not any(self.gravity or ()) and all(term is None or term.is_zero for term in terms)


class SourceList(PluginList):
    key = "sources"
    rank = 41
    base = Source

    @classmethod
    def check_case(cls, case: Case) -> None:
        for source in SourceList.plugins_in(case):
            if reason := source.check(case.scheme) or source.check_case(case):
                raise InputError(f"{source.name!r} {reason}", "sources")

    @classmethod
    def corrections(cls, case: Case) -> dict[str, str]:
        return (
            {"shocks": "nothing burns inside a captured shock"}
            if any(map(rests_in_shocks, SourceList.plugins_in(case)))
            else {}
        )
