"""What must hold between the tables of a case."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from ..errors import InputError, unknown
from ..expression import Expression
from ..interfaces.state import VELOCITIES
from ..schema import as_source

_TAKEN = re.compile(
    r"rho|[uvwp]{1,2}|[xyzt]|time|mass|energy|history|checksum|row|column|probe.*|(alpha|mass|momentum|volume|sum|fraction)_.*"
)


def check_variable_names(tables: Mapping[str, Sequence[str]]) -> None:
    """Of fluids, scalars, solids or probes, which become parts of the names of variables and columns."""
    seen: set[str] = set()
    for table, names in tables.items():
        for name in names:
            if not re.fullmatch(r"[A-Za-z]\w{0,39}", name, re.ASCII):
                raise InputError("needs a name of letters, digits and _, that starts with a letter", f"{table}.{name}")
            is_own = (
                name.lower().startswith("fraction_")
                if table == "fluids"
                else table == "scalars" and _TAKEN.fullmatch(name.lower())
            )
            if is_own or name.lower() in seen:
                raise InputError(f"the name {name!r} is taken by another variable; choose another", f"{table}.{name}")
            seen.add(name.lower())


def check_case(case: Any) -> None:
    if min(case.grid.cells) < case.scheme.ghosts:
        problem = f"the stencil of {case.scheme} needs at least {case.scheme.ghosts} cells along each axis"
        raise InputError(f"found {list(case.grid.cells)}, but {problem}", "grid.cells")
    if case.fixed_dt is not None and not 0 < case.fixed_dt < math.inf:
        raise InputError(f"comes to {case.fixed_dt:g}; expected a positive number", "time.dt")
    for source in case.sources:
        if reason := source.check(case.scheme) or source.check_case(case):
            raise InputError(f"{source.name!r} {reason}", "sources")
    if case.scheme.filter and (case.solids or case.physics.makeup.shares):
        harm = "mix the gas on the two sides of a solid" if case.solids else "disturb the pressure at interfaces"
        raise InputError(f"cannot be used in this case, as it would {harm}", "scheme.filter")
    if case.initial.turbulence and case.grid.dimensions == 1:
        raise InputError("needs two or three dimensions", "initial.turbulence")
    holders: list[tuple[str, Any]] = [("initial", case.initial), ("exact", case.exact)]
    holders += [(f"boundary.{key}", piece.boundary) for key, pieces in case.boundary.sides() for piece in pieces]
    holders += [(f"solids.{number}.boundary", solid.boundary) for number, solid in enumerate(case.solids)]
    for key, holder in (*holders, *(("sources", source) for source in case.sources)):
        _check_velocity(case, key, holder)
        _check_by_name(case, key, holder)
        if key.startswith(("boundary", "solids")) and (reason := holder.check(case.scheme)):
            raise InputError(f"{holder.name!r} {reason}", key)
    _check_start(case)


def _check_velocity(case: Any, key: str, holder: Any) -> None:
    is_velocity = key != "sources" or all(isinstance(getattr(holder, name, 0), Expression) for name in "uv")
    for axis, name in list(zip("xyz", VELOCITIES, strict=True))[case.grid.dimensions :]:
        value = getattr(holder, name, None)
        if is_velocity and value is not None and not (isinstance(value, Expression) and value.is_zero):
            raise InputError(f"is not 0, but the grid has no {axis} axis", f"{key}.{name}")


def _check_by_name(case: Any, key: str, holder: Any) -> None:
    """The options `rho`, `alpha` and `scalars`, where they are tables."""
    fluids, fields = case.physics.fluids, type(holder).model_fields
    for option, what, known in (
        ("rho", "fluid", fluids),
        ("alpha", "fluid", fluids),
        ("scalars", "scalar", case.scalars),
    ):
        given = getattr(holder, option, None)
        if given is None or option not in fields or not takes_names(fields[option]):
            continue
        if not isinstance(given, Mapping):
            if option != "rho":
                raise InputError(
                    f"must be a table by the names of the {what}s, such as {{ name = 1 }}", f"{key}.{option}"
                )
            continue
        for name in given.keys() - set(known):
            raise InputError(unknown(what, name, known), f"{key}.{option}.{name}")
        missing = [name for name in known if name not in given]
        if option == "rho" and (missing or not given):
            raise InputError("is missing: each fluid needs its own density", f"{key}.rho.{(*missing, '')[0]}")
        if option == "alpha" and len(missing) > 1 and key != "exact":
            raise InputError(
                f"leaves out {' and '.join(missing)}, but only one fluid can take the rest", f"{key}.alpha"
            )


def takes_names(field: Any) -> bool:
    """Whether an option is of type `Profiles`. A plugin may have one of its own that is called `alpha`."""
    marks = [*field.metadata, *(mark for kind in get_args(field.annotation) for mark in get_args(kind))]
    return any(getattr(mark, "func", None) is as_source for mark in marks)


def _check_start(case: Any) -> None:
    start = case.initial
    if case.physics.makeup.shares and start.alpha is None and not start.file:
        example = f'{{ {case.physics.fluids[0]} = "x < 0.5" }}'
        raise InputError(
            f"is required with several fluids: give the volume fractions, as in {example}", "initial.alpha"
        )
    if start.alpha is not None and start.rho is None:
        raise InputError("is required with alpha: each fluid needs its own density", "initial.rho")
    for name, scalar in case.scalars.items():
        if scalar.initial is None and not start.file:
            raise InputError("is required, unless initial.file is given", f"scalars.{name}.initial")
