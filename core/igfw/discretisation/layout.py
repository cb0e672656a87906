"""The terms of a case's discretised equations, the names of its fields, and what it keeps in them."""

from __future__ import annotations

from ..case.model import Case
from ..case.sections import AUTO
from ..errors import InputError
from ..interfaces.engine import Engine
from ..interfaces.integrator import stages, states_in_use
from ..interfaces.passes import Access
from ..interfaces.state import Conserved
from ..registry.groups import groups
from ..tracebacks import locating_plugin_errors
from ..values.vector import Vector
from .geometry import Geometry
from .term_access import constants_of
from .terms import Courant, Term

NOW, NEXT, GRADIENTS = "now", "next", "gradients"
LINE_RATES = "line_rates"  # the field in which the sweeps add up the terms' `line_rates`


def earlier(k: int) -> str:
    """The name of the field, and of its weight, for the k-th earlier state in a stage."""
    return f"earlier{k}"


class Layout:
    """Making one evaluates nothing on the grid."""

    def __init__(self, case: Case, engine: Engine | None = None) -> None:
        dimensions, self._physics = case.grid.dimensions, case.physics
        with locating_plugin_errors():
            self.method = method = stages(case.scheme.integrator)
        terms = [term for offered in groups().hook.igfw_terms(case=case) for term in offered]
        self.geometry: Geometry = next((term for term in terms if isinstance(term, Geometry)), Geometry())
        self.terms: list[Term] = sorted(dict.fromkeys([self.geometry, *terms]), key=lambda term: term.rank)
        self.is_viscous = any(term.is_viscous for term in terms)
        self.courant: Courant | None = next((term.courant for term in terms if term.courant), None)
        if case.time.cfl == AUTO and not self.courant:
            raise InputError(groups().why_missing("igfw_names", "igfw.provisional.courant_limits".__eq__), "time.cfl")
        components = len(case.physics.velocity(case.physics.quiet()))
        self.looks_across = components > 1 and (
            self.is_viscous or engine is None or engine.needs_cross_derivatives(case)
        )
        """Whether a sweep needs the velocity's derivatives across its lines."""
        pairs = [(axis, i) for axis in range(dimensions) for i in range(components) if self.looks_across or i != axis]
        self.gradient_slots = {pair: slot for slot, pair in enumerate(pairs)}
        """Where the undivided derivative along an axis of a velocity component is stored."""
        self.earlier_states, keeps_all = max(len(stage.weights) for stage in method), self.having("shorter_step")
        self.in_use = [set(range(k + 1)) if keeps_all else states_in_use(method, k) for k in range(len(method))]
        self.state_count = 1 + max(map(len, self.in_use))
        for term in self.terms:
            term.bind(self)
        self.constants = {f"spacing{axis}": h for axis, h in enumerate(case.grid.spacing)}
        self.constants |= {name: value for term in terms for name, value in term.constants.items()}
        for place, term in enumerate(self.terms):
            self.constants |= constants_of(term, place)
        self.line_rate_count = sum(term.line_rate_count for term in terms)
        self.field_sizes = [len(pairs), self.line_rate_count, *(size for term in terms for size in term.field_sizes)]

    def read(self, access: Access, array: str = NOW, is_rate: bool = False) -> Conserved:
        """The conserved variables in a field."""
        return self._physics.variables(lambda i: access.read(array, i), is_rate)

    def read_line_rates(self, access: Access) -> Vector:
        """Those of all the terms in turn, as far as the sweeps have added them up."""
        return Vector(access.read(LINE_RATES, i) for i in range(self.line_rate_count))

    def having(self, method: str) -> list[Term]:
        """The terms that have their own version of a method. Small runs would feel the calls to the others."""
        return [term for term in self.terms if getattr(type(term), method) is not getattr(Term, method)]

    def slots(self, axes: list[int]) -> list[int]:
        return [slot for (axis, _), slot in self.gradient_slots.items() if axis in axes]
