"""The scheme flags, listed once for every command, function and campaign file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, TypedDict, get_type_hints


class SchemeFlags(TypedDict, total=False):
    """Each is a plugin's name with any options, a table, a class or an instance. Studies take lists of them."""

    recon: Annotated[
        Any,
        "The reconstruction, such as `ig4` (the default) or `teno5`. As with every plugin, options follow the name: "
        "`muscl:slope=minmod`.",
    ]
    limiter: Annotated[
        Any,
        "The limiter, which replaces the reconstructed states near shocks, or `none`. The default depends on the "
        "convection and the reconstruction.",
    ]
    flux: Annotated[
        Any, "The Riemann solver, such as `hllc` or `roe`. Under `godunov` the default for a gas is `hllc`."
    ]
    integrator: Annotated[Any, "The time integrator, such as `rk3` (the default) or `rk4`."]
    correction: Annotated[
        Any,
        "A term that is added to the Riemann flux, such as `curvature`, or `none`. Under `godunov` the default is "
        "`none`.",
    ]
    convection: Annotated[
        Any,
        "The family of the scheme, which gives the inviscid flux: `sharp`, `godunov`, `robust`, `flux-split`, `wcns`, "
        "`split-form` or `hybrid`. The default is `sharp`, or `godunov` if you name a reconstruction, limiter, flux, "
        "correction or detector.",
    ]
    filter: Annotated[Any, "A filter that removes the shortest waves after each step. The default is `none`."]
    viscous: Annotated[Any, "The viscous scheme, or a subgrid model. The default is `alpha-damping`."]
    detector: Annotated[
        Any,
        "A detector of troubled cells, in which a stage is redone at a lower order, as in MOOD. The default is `none`.",
    ]


FLAGS: dict[str, str] = {
    flag: hint.__metadata__[0] for flag, hint in get_type_hints(SchemeFlags, include_extras=True).items()
}
"""Each flag, with its line of help."""


def given_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that have a value, in their usual order."""
    if unexpected := [key for key in flags if key not in FLAGS]:
        raise TypeError(f"unexpected argument {unexpected[0]!r}; the scheme flags are {', '.join(FLAGS)}")
    return {flag: flags[flag] for flag in FLAGS if flags.get(flag) is not None}
