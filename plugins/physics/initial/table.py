"""The table `[initial]`, with its checks."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from igfw import Case, InputError
from igfw.internals import Function, scope, spelling, under, with_variables
from igfw.plugin import Equations, Plugin, is_gas_flow
from igfw_plugins.physics.equations.gas_physics import fluid_names
from igfw_plugins.physics.equations.given_states import refuse_three, require_two

from .keys import ScalarStart, Start, StartKeys, Starts
from .names import required_and_vectors
from .noise import Noise
from .state import initial_warnings
from .turbulence import Turbulence


class _AnyStart(StartKeys):
    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("file") is None and values.get("resample"):
            raise InputError("has no effect without initial.file", "resample")
        if values.get("file") is not None or values.get("preset") is not None:
            return values
        required, at_rest = required_and_vectors(scope().physics)
        if "T" in cls.model_fields and scope().physics.variable_layout.is_gas:
            require_two(values, ", unless `file` or `preset` is given")
            required = []
        for name in required:
            if values.get(name) is None:
                raise InputError("is required, unless `file` or `preset` is given", name)
        return dict.fromkeys(at_rest, 0) | values

    @classmethod
    def functions(cls, tables: Mapping[str, Any]) -> dict[str, Function]:
        return {"noise": Noise()}

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        return initial_warnings(case)

    @classmethod
    def plugins_in(cls, case: Case) -> list[Plugin]:
        preset = case.table(StartKeys).preset
        return [preset] if preset else []

    @classmethod
    def headline(cls, case: Case) -> list[str]:
        return list(map(str, cls.plugins_in(case)))

    @classmethod
    def expand_settings(cls, settings: dict[str, Any], tables: Mapping[str, Any]) -> dict[str, Any]:
        """A new file or preset takes the place of the start that the case had."""
        keys = {".".join(map(spelling, key.split("."))): key for key in settings}
        dropped = list[str]()
        if isinstance(path := settings.get(keys.get("initial.file", "")), str | Path):
            settings = settings | {keys["initial.file"]: Path(path).absolute() if _exists(Path(path)) else path}
            scalars = tables.get("scalars")
            dropped += [f"scalars.{name}.initial" for name in (scalars if isinstance(scalars, Mapping) else ())]
        given = tables.get("initial")
        variable_keys = [
            name for name in (given if isinstance(given, Mapping) else ()) if spelling(name) not in ("file", "resample")
        ]
        dropped += [f"initial.{name}" for name in variable_keys] if isinstance(path, str | Path) else []
        if settings.get(keys.get("initial.preset", "")) and not (isinstance(given, Mapping) and "preset" in given):
            dropped += [f"initial.{name}" for name in (*variable_keys, "file", "resample")]
        return {key: None for key in dropped if key not in settings} | settings


class InitialKeys(_AnyStart):
    """With other equations than Euler's, the keys are their variables."""

    rho: Starts | None = None
    """The density. Give two of `rho`, `p` and `T`. With several fluids it may be a table, with a density for each."""
    alpha: Starts | None = None
    """With several fluids, a table of their volume fractions. The fluid that is left out takes the rest."""
    u: Start | None = None
    """The velocity along x. The default is 0."""
    v: Start | None = None
    """The velocity along y. The default is 0."""
    w: Start | None = None
    """The velocity along z. The default is 0."""
    p: Start | None = None
    """The pressure."""
    T: Start | None = None
    """The temperature."""
    turbulence: Turbulence | None = None
    """Random eddies that are added to the velocity: a table with `rms`, `peak` and `seed`."""

    @classmethod
    def read(cls, values: Any) -> Any:
        gas: Equations = scope().physics.gas
        return super().read(values) if is_gas_flow(gas) else _for_equations(type(gas)).read(values)

    @classmethod
    def check_case(cls, case: Case) -> None:
        if not is_gas_flow(case.gas):
            return
        start = case.table(InitialKeys)
        if start.turbulence and case.grid.dimensions == 1:
            raise InputError("needs two or three dimensions", "initial.turbulence")
        with under("initial"):
            refuse_three(dict(start))
        if case.physics.variable_layout.shares and start.alpha is None and not (start.file or start.preset):
            example = f'{{ {fluid_names(case.physics)[0]} = "x < 0.5" }}'
            raise InputError(
                f"is required with several fluids: give the volume fractions, as in {example}", "initial.alpha"
            )
        if start.alpha is not None and start.rho is None and not start.preset:
            raise InputError("is required with alpha: each fluid needs its own density", "initial.rho")
        for name, scalar in case.named(ScalarStart).items():
            if scalar.initial is None and not (start.file or start.preset):
                raise InputError(
                    "is required, unless initial.file or initial.preset is given", f"scalars.{name}.initial"
                )


@cache
def _for_equations(equations: type[Equations]) -> Any:
    return with_variables(_AnyStart, equations, Start, is_optional=True)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):
        return False
