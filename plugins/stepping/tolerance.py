"""The key `time.tolerance`."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from igfw import Case, InputError
from igfw.internals import AUTO, locating_plugin_errors, registry
from igfw.plugin import Faces, Integrator
from igfw.provisional import NOW, CaseTable


class ToleranceKey(CaseTable):
    key = "time"
    replaces = {"tolerance": ("dt",), "dt": ("cfl", "tolerance")}

    tolerance: float | None = Field(default=None, ge=1e-13, lt=1)
    """The error that one step may make, as a share of each variable's size. `cfl` is then `"auto"` by default."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("tolerance") is not None:
            if values.get("dt") is not None:
                raise InputError("cannot be given together with dt; keep one. max_dt limits the step", "tolerance")
            values = values | {"cfl": AUTO} if values.get("cfl") is None else values
        return super().prepare(values)

    @classmethod
    def check_case(cls, case: Case) -> None:
        if case.table(cls).tolerance and not has_embedded_state(case.scheme.integrator):
            offered = (registry().find(Integrator.kind, name) for name in registry().names(Integrator.kind))
            able = [method.name for method in offered if not method.model_fields and has_embedded_state(method())]
            problem = f"needs an integrator that estimates its error, and {case.scheme.integrator.name!r} does not"
            raise InputError(f"{problem}. These do: {', '.join(able)}", "time.tolerance")
        if case.table(cls).tolerance and "flux" not in case.scheme.unused and _reads_the_step(case):
            problem = (
                f"cannot be met by shorter steps, as the flux {case.scheme.flux.name!r} itself depends on the step"
            )
            raise InputError(f"{problem}. Choose another flux", "time.tolerance")


def has_embedded_state(integrator: Integrator) -> bool:
    with locating_plugin_errors():
        return isinstance(integrator.step(1.0, lambda u: 0.1 * u), tuple | list)


def _reads_the_step(case: Case) -> bool:
    """Such a flux can smear as much in a short step as in a long one, and the steps would then shrink without end."""
    from igfw_plugins.support.tracing.symbols import numbers_of, symbolic_line, symbolic_state

    left, right, cells = (case.physics.convected(symbolic_state(case.physics, name)) for name in ("left", "right", NOW))
    line = symbolic_line(case.grid.dimensions, case.scheme.ghosts)
    return "step" in (numbers_of(lambda: case.scheme.flux.line_flux(Faces(left, right), cells, line, case.gas)) or ())
