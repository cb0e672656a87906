"""The scheme flags, listed once for every command, function and campaign file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, TypedDict, get_type_hints


class SchemeFlags(TypedDict, total=False):
    """Each is a plugin's name with any options, a table, a class or an instance. Studies take lists of them."""

    recon: Annotated[Any, "Reconstruction. Options follow a name: kappa:gradient=cd6."]
    limiter: Annotated[Any, "Shock-capturing limiter."]
    flux: Annotated[Any, "Riemann solver."]
    integrator: Annotated[Any, "Time integrator."]
    correction: Annotated[Any, "Flux correction, or none."]
    convection: Annotated[Any, "sharp (the default), godunov, robust, flux-split, wcns, split-form or hybrid."]
    filter: Annotated[Any, "A filter for after each step, or none."]
    viscous: Annotated[Any, "Viscous flux, or subgrid model."]
    detector: Annotated[Any, "What finds the cells of a stage that must be redone, or none."]


FLAGS: dict[str, str] = {
    flag: hint.__metadata__[0] for flag, hint in get_type_hints(SchemeFlags, include_extras=True).items()
}
"""Each flag, with its line of help."""


def given_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that have a value, in their usual order."""
    if unexpected := [key for key in flags if key not in FLAGS]:
        raise TypeError(f"unexpected argument {unexpected[0]!r}; the scheme flags are {', '.join(FLAGS)}")
    return {flag: flags[flag] for flag in FLAGS if flags.get(flag) is not None}
