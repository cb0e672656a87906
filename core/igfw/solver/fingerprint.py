"""A hash of the arithmetic that a case's plugins do, helpers and all. Comments and names do not count."""

from __future__ import annotations

import hashlib

from ..case.model import Case
from ..interfaces.integrator import stages
from ..lanes.graph import digest
from ..lanes.line import TracedLine
from ..lanes.vector import Vector
from ..physics.state import State
from .compiled import Tracing
from .faces import Ends, face_states, inviscid_flux, viscous_flux
from .passes import blaming_plugins


def fingerprint(case: Case) -> str:
    scheme, gas, dimensions, symbols = case.scheme, case.gas, case.grid.dimensions, Tracing()
    cells, other = (State(symbols.read(name, i) for i in range(dimensions + 2)) for name in ("cells", "other"))
    values = []
    with blaming_plugins():
        for periodic in (False, True):
            line = TracedLine(2 * scheme.ghosts, scheme.ghosts, periodic, symbols.number("spacing"))
            faces, _ = face_states(scheme, cells, line, gas)
            values += list(inviscid_flux(scheme, faces, cells, line, gas, Ends(), troubled=None))
            if gas.viscosity:
                across = [Vector(other.velocity)] * (dimensions - 1)
                values += list(viscous_flux(scheme, cells, across, line, gas, Ends()))
        traits = []
        for piece in (piece for _, pieces in case.boundary.sides() for piece in pieces):
            boundary = piece.boundary.model_copy(update={name: symbols.number(name) for name in piece.profiles()})
            values += list(boundary.ghost(cells, other, gas))
            traits.append((boundary.periodic, boundary.solid, piece.boundary.passes_energy))
        method = [
            f"{number:.12f}" for s in stages(scheme.integrator) for number in (*s.weights.values(), s.rate_weight)
        ]
    return hashlib.sha256(repr((digest(values), traits, method, scheme.ghosts)).encode()).hexdigest()[:32]
