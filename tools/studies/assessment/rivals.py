"""The scheme that is assessed, and those that it is set beside."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from igfw import InputError
from igfw.internals import FLAGS, parse_choice, registry, spelling, under, unknown

from ..campaign import Variant, crossed, listed, refuse_namesakes

USUAL_RIVALS = {
    "recon": ("ig4", "teno5", "wenoz5"),
    "flux": ("hllc", "roe", "rusanov"),
    "limiter": ("bvd-mp5", "bvd-thinc"),
    "integrator": ("rk3", "rk4"),
}
WHOLE_SCHEMES = ("sharp", "ig4", "teno5")
"""The rivals of a part of any other kind."""
NAMING_A_SCHEME = ("convection", "recon")
"""The kinds of which one plugin, with its defaults, is a scheme."""
MOST_RIVALS = 12


def contenders(flags: Mapping[str, Any], against: Any) -> dict[str, Variant]:
    """By their names, with the assessed scheme first."""
    schemes = crossed(flags)
    if len(schemes) != 1:
        found = f"found the schemes {', '.join(schemes)}" if schemes else "found no scheme"
        raise InputError(f"{found}; name one, as in --recon mine, and give its rivals to --against")
    ((name, assessed),) = schemes.items()
    kind = new_parts(assessed)[0]
    chosen = listed(against)
    if len(chosen) > MOST_RIVALS:
        raise InputError(f"names {len(chosen)} rivals; the limit is {MOST_RIVALS}", "--against")

    refuse_namesakes([*assessed.flags().values(), *chosen])
    variants = {name: assessed}
    for choice in chosen or [_built_in(rival, kind) for rival in USUAL_RIVALS.get(kind, WHOLE_SCHEMES)]:
        with under("--against"):
            for label, rival in crossed(_flags_of_rival(choice, assessed, kind)).items():
                variants.setdefault(label, rival)
    if len(variants) == 1:
        raise InputError("names only the scheme itself. Name at least one other to compare it with", "--against")
    return variants


def new_parts(assessed: Variant) -> list[str]:
    """The flags that name a plugin from outside igfw; or if none does, the first flag."""
    flags = {flag: choice for flag, choice in assessed.flags().items() if spelling(str(choice)) != "none"}
    outside = [flag for flag, choice in flags.items() if not _is_built_in(flag, choice)]
    return outside or list(flags or assessed.flags())[:1]


def _flags_of_rival(choice: Any, assessed: Variant, kind: str) -> dict[str, Any]:
    """It takes the place of the flag of its kind, and keeps the others.

    With no such flag, it is a scheme on its own.
    """
    flags = assessed.flags()
    rival_kind = _kind_of(choice, kind)
    if rival_kind not in flags or rival_kind == "convection":
        return {rival_kind: choice}
    if rival_kind == "recon":  # a limiter is chosen to suit a reconstruction, so each keeps its own
        flags.pop("limiter", None)
    return flags | {rival_kind: choice}


def _kind_of(choice: Any, likeliest: str) -> str:
    if not isinstance(choice, str):
        return str(getattr(choice, "kind", likeliest))
    name = parse_choice(choice)["name"]
    kinds = list(dict.fromkeys((likeliest, *NAMING_A_SCHEME, *FLAGS)))
    for kind in kinds:
        if registry().matches(kind, name) or (kind == likeliest and spelling(name) == "none"):
            return kind
    raise InputError(unknown("rival", name, [known for kind in kinds[:3] for known in registry().names(kind)]))


def _built_in(name: str, kind: str) -> str:
    """A user's plugin may have taken its name."""
    return name if _is_built_in(_kind_of(name, kind), name) else f"igfw.{name}"


def _is_built_in(kind: str, choice: Any) -> bool:
    if isinstance(choice, str | Mapping):
        name = (parse_choice(choice) if isinstance(choice, str) else choice).get("name")
        with under(f"--{kind}"):
            return name is None or registry().is_built_in(registry().find(kind, str(name)))
    return registry().is_built_in(choice if isinstance(choice, type) else type(choice))
