"""The products whose means an average keeps."""

from __future__ import annotations

from itertools import combinations_with_replacement

from igfw import Case
from igfw_plugins.physics.equations.relations import primitive_names


def averaged(case: Case) -> dict[str, tuple[str, ...]]:
    """The name of each mean, and its factors. Fractions and scalars are multiplied by themselves and the velocity."""
    plain = primitive_names(case.grid.dimensions)
    names = case.physics.result_names
    if not case.physics.variable_layout.is_gas:  # other equations, in which each is multiplied by every other
        every = {f"{a}_{b}": (a, b) for a, b in combinations_with_replacement(names, 2)}
        return {name: (name,) for name in names} | {name: pair for name, pair in every.items() if name not in names}
    pairs = [(a, b) for b in names if b not in plain for a in (*plain[1:-1], b)]
    products: dict[str, tuple[str, ...]] = {a + b: (a, b) for a, b in combinations_with_replacement(plain, 2)} | {
        f"{a}_{b}": (a, b) for a, b in pairs
    }
    products |= {f"rho{a}{b}": ("rho", a, b) for a, b in combinations_with_replacement(plain[1:-1], 2)}
    return {name: (name,) for name in names} | {name: pair for name, pair in products.items() if name not in names}
