"""A case as a function of its free keys and its initial fields."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from igfw import Case, InputError, Simulation
from igfw.internals import Controllers, brief, unknown
from igfw.provisional import Attempt
from igfw_plugins.engines.jax.operations import finite
from igfw_plugins.support.keys import as_setting, implied_settings

from .binding import bound, nudged
from .marching import March, Pace
from .stepper import TracedStepper, refuse_undeclared
from .varying import Varying
from .watch import Watch, watching

LEAST_LIMIT, MARGIN = 1000, 8
"""Adaptive steps are counted beforehand as so many times what the first one suggests, and no fewer than so many."""
SPARE_STEPS = 24  # beyond time.max_steps, for those that are taken again


class Solve:
    """Call it with a dict of free keys. It is compiled once for each set of keys and of initial fields."""

    def __init__(self, case: Case, step_limit: int | None) -> None:
        self.case = case
        self._step_limit = step_limit
        self._stepper = stepper = Simulation(case, engine="jax").stepper
        refuse_undeclared(stepper)
        self._untraceable = Controllers([one for one in stepper.controllers.members if not one.is_traceable])
        self._first_step = stepper.time_step.allowed(stepper.operator.speeds(stepper.state.present))
        self._nudged: dict[tuple[str, ...], tuple[Case, dict[str, np.ndarray]]] = {}
        self._compiled = jax.jit(self._final_fields)
        self._with_named_parts: Solve | None = None

    def __call__(
        self, free: Mapping[str, Any] | None = None, initial: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """The final fields by name, on the axes of a result. If the run goes wrong they are NaN, with a warning.

        `free` has values for some of the keys that `--vary` takes, and `initial` for some primitive variables.
        """
        if not jax.config.jax_enable_x64:
            raise InputError("jax_enable_x64 has been turned off, but igfw computes in float64. Turn it on again")
        free = _arrays(free, "free")
        initial = _arrays(initial, "initial")
        if settings := implied_settings(self.case, free):
            self._with_named_parts = self._with_named_parts or Solve(self.case.replace(set=settings), self._step_limit)
            return self._with_named_parts(free, initial)
        if (keys := tuple(sorted(free))) not in self._nudged:
            if len({as_setting(key).lower() for key in keys}) < len(keys):
                raise InputError(f"found one key twice among {', '.join(keys)}", "free")
            self._nudged[keys] = nudged(self.case, list(keys))
        for key, usual in self._nudged[keys][1].items():
            if free[key].shape != usual.shape:
                problem = f"has the shape {free[key].shape}, but the case's own has {usual.shape}"
                raise InputError(f"{problem}. To solve for several values at once, use jax.vmap", key)
        names = self.case.physics.primitive_names
        shape = tuple(self.case.grid.cells[::-1])
        for name, values in initial.items():
            if name not in names:
                raise InputError(unknown("primitive variable", name, names), f"initial.{name}")
            if values.shape not in ((), shape):
                raise InputError(f"has the shape {values.shape}; expected a number, or {shape}", f"initial.{name}")
        found = self._compiled(free, initial)
        return {name: found[name] for name in self.case.physics.result_names}

    def _final_fields(self, free: dict[str, Any], initial: dict[str, Any]) -> dict[str, Any]:
        moved, usual = self._nudged[tuple(sorted(free))]
        whole = self.case.grid.whole()
        with watching() as watch:
            for key, value in free.items():
                watch.require(jnp.isfinite(value), f"{key} is not finite")
            case = bound(self.case, moved, {key: Varying(free[key], usual[key], [key]) for key in free})
            given = {
                name: Varying(jnp.broadcast_to(field, whole.shape), np.ones(whole.shape), [f"the initial {name}"])
                for name, field in initial.items()
            }
            stepper = TracedStepper(case, given)
            end = March(stepper, self._pace(is_fixed=case.time is self.case.time)).to_end()
            fields = stepper.results(end.state)
            for key in free.keys() - watch.used:
                warnings.warn(f"{key} has no effect on the run, so its derivative is 0", stacklevel=1)
        jax.debug.callback(partial(_report, watch), watch.fault, end.time, watch.notices)
        # Through this sum the derivatives become NaN too, even those of a run that never took a step.
        spoilt = jnp.where(watch.fault > 0, jnp.nan, 0.0) * (
            1 + sum(finite(array).sum() for array in (*free.values(), *initial.values()))
        )
        is_gas = self.case.mesh.owners(whole) == 0
        in_gas = {name: jnp.where(is_gas, field + spoilt, jnp.nan) for name, field in fields.items()}
        return {name: whole.in_result_axes(field) for name, field in in_gas.items()}

    def _pace(self, is_fixed: bool) -> Pace:
        """`is_fixed` says that no key of `[time]` is free."""
        case = self.case
        stepper = self._stepper
        landings = case.output.frame_times(case.time.end) if hasattr(case.output, "frame_times") else []
        landings = [time for time in landings if 0 < time < case.time.end]
        limit = math.ceil(case.time.end / self._first_step * (1 - 1e-12))
        is_adaptive = case.fixed_dt is None or any(
            controller.is_traceable for controller in stepper.controllers.members
        )
        if is_adaptive or not is_fixed:
            limit = max(MARGIN * limit, LEAST_LIMIT)
        limit += len(landings)
        if case.time.max_steps is not None:
            limit = min(limit, case.time.max_steps + is_adaptive * SPARE_STEPS)
        choose = self._chosen_step if case.fixed_dt is None and self._untraceable.members else None
        return Pace(self._step_limit or limit, self._first_step, landings, choose)

    def _chosen_step(self, time: float, dt: float) -> float:
        """Ask the controllers that need real numbers. They keep no state from one step to the next."""
        return float(self._untraceable.propose({}, Attempt(time, dt, self._first_step)))


def _arrays(given: Any, what: str) -> dict[str, Any]:
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        raise InputError(f"found {brief(given)}; expected a dict of values by name", what)
    arrays = {}
    for key, value in (given or {}).items():
        try:
            arrays[key] = jnp.asarray(value)
            if arrays[key].dtype.kind not in "fiu":
                raise TypeError
            arrays[key] = jnp.asarray(arrays[key], np.float64)
        except (TypeError, ValueError):
            raise InputError(f"found {brief(value)}; expected a number or an array of numbers", key) from None
    return arrays


def _report(watch: Watch, fault: Any, time: Any, notices: Mapping[str, Any]) -> None:
    messages = [message for message, applies in notices.items() if applies]
    if fault:
        messages.append(f"the result is NaN, as by t = {float(time):.4g} {watch.messages[int(fault) - 1]}")
    for message in messages:
        warnings.warn(message, stacklevel=1)
