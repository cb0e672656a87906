"""`igfw.differentiable`. JAX is imported only once it is called."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from igfw import Case, InputError
from igfw.internals import brief
from igfw_plugins.engines.jax.engine import require_jax

_OF_A_PLAIN_RUN = {"out": None, "overwrite": False, "threads": None, "compiled": True, "comm": None}
_OF_A_PLAIN_RUN |= {"callback": None, "wall_time": None}


def differentiable(
    case: Case | str | Path,
    *,
    cells: Any = None,
    set: Mapping[str, Any] | None = None,
    engine: Any = None,
    step_limit: int | None = None,
    **scheme: Any,
) -> Callable[..., dict[str, Any]]:
    """Return a whole run as a function `solve(free, initial=None)`, on which JAX's `jit`, `grad` and `vmap` work.

    `case`, `cells`, `set` and the scheme's keywords are as for `igfw.run`. `engine` can only be `"jax"`. `step_limit`
    is the most steps that the run may take, which JAX must know beforehand; by default it is estimated.

    `solve` returns the final fields by name, as JAX arrays. Its arguments are:

    - `free`: values for numbers in the case, by dotted key, such as `{"gas.gamma": 1.4}`.
    - `initial`: primitive variables to start from in place of the case's own, such as `{"rho": array}`.

    This needs the extra `igfw[jax]`. It turns on `jax_enable_x64` and leaves it on, because JAX works out a gradient
    after the function has returned.
    """
    for name in scheme.keys() & _OF_A_PLAIN_RUN.keys():
        if scheme.pop(name) is not _OF_A_PLAIN_RUN[name]:
            raise InputError("has no effect on a differentiable run, which JAX carries out as one function", name)
    if str(engine or "jax") != "jax":
        raise InputError(f"found {brief(engine)}, but only the engine jax can differentiate", "engine")
    if step_limit is not None and not (isinstance(step_limit, int) and 0 < step_limit <= 10**8):
        raise InputError(f"found {brief(step_limit)}; expected a whole number from 1 to 1e8", "step_limit")
    loaded = Case.load(case, cells=cells, set=set, **scheme)
    if getattr(loaded.time, "steady", None):
        problem = 'cannot end a differentiable run. Remove it with set={"time.steady": None}, and choose time.end'
        raise InputError(problem, "time.steady")
    if loaded.observers:
        raise InputError('cannot watch a differentiable run. Remove them with set={"observers": None}', "observers")
    require_jax("igfw.differentiable")
    import jax

    from .solve import Solve

    jax.config.update("jax_enable_x64", True)
    return Solve(loaded, step_limit)
