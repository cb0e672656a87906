from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from ..errors import PluginError
from ..tracebacks import location
from ..values.value import Value
from .base import Declared, Plugin

MAX_STAGES = 32
Change = Callable[[Value], Value]


class Integrator(Plugin):
    """The base class of an explicit Runge–Kutta method. Write `step`.

    igfw works out the method's weights, stage times and stability limit from `step`. So `step` may only add multiples
    of states and of their changes, and each stage must use the newest change.
    """

    kind = "integrator"
    order: ClassVar[Declared] = 1
    """Its order of accuracy, which `igfw plugins test` checks."""

    @abstractmethod
    def step(self, u: Value, change: Change) -> Value | tuple[Value, Value]:
        """Return the state one step after `u`. `change(v)` gives the time step times the rate of change at `v`.

        For example, forward Euler is `u + change(u)`. A method with an error estimate returns a pair: the new state,
        and the embedded one.
        """


def new_state(integrator: Integrator, u: Any, change: Change) -> Any:
    result = integrator.step(u, change)
    return result[0] if isinstance(result, tuple | list) and len(result) == 2 else result


class Stage(NamedTuple):
    """The next state is u[-1] + sum(weight * (u[k] - u[-1])) + rate_weight * change(u[-1])."""

    time: float
    weights: dict[int, float]
    rate_weight: float


def stages(integrator: Integrator) -> list[Stage]:
    """The method in a form where each stage needs only the newest rate, so that no rate is ever stored."""
    states = butcher_rows(integrator)
    result = []
    for i, row in enumerate(states[1:]):
        weights = np.linalg.solve(states[: i + 1, : i + 1].T, row[: i + 1])
        kept = {k: float(weight) for k, weight in enumerate(weights[:-1]) if abs(weight) > 1e-13}
        result.append(Stage(round(float(states[i, 1:].sum()), 14), kept, float(row[i + 1])))
    return result


def butcher_rows(integrator: Integrator) -> np.ndarray:
    """Each state, the new one last, in terms of u and of the changes at those before it."""
    basis = np.eye(MAX_STAGES + 1)
    states = list[np.ndarray]()

    def refuse(reason: str) -> PluginError:
        if _tests_its_data(integrator):  # which is then why the weights make no sense
            reason = (
                "compares its data, or does other nonlinear work on it, as an iteration to a tolerance does. igfw can "
                "only add multiples of states and of `change`. Repeat a sweep a fixed number of times with `for`, and "
                "put limits in a filter or a source"
            )
        return PluginError(f"{location(type(integrator).step)}: integrator {integrator.name!r} {reason}")

    def change(state: Any) -> np.ndarray:
        for i, earlier in enumerate(states):
            if np.array_equal(state, earlier):
                return basis[i + 1].copy()
        if len(states) == MAX_STAGES:
            raise refuse(f"has more than {MAX_STAGES} stages")
        states.append(np.array(state))
        return basis[len(states)].copy()

    last = new_state(integrator, basis[0].copy(), change)
    if not states or np.shape(last) != basis[0].shape:
        raise refuse("must call `change`, and return the new state")
    # Only an embedded state can need the rate at the new one.
    rows = np.array([*states, last][: None if len(states) == 1 or not np.array_equal(last, states[-1]) else -1])
    if not np.allclose(rows[:, 0], 1, rtol=0, atol=1e-8) or rows[:, len(rows) :].any():
        raise refuse("must be a weighted mean of earlier states plus multiples of `change`: the weights must sum to 1")
    if not np.diag(rows).all():
        raise refuse("must use the newest `change` in each stage")
    if not _is_linear(integrator, rows[:, : len(rows)]):
        raise refuse(
            "does more than add multiples of states and of `change`, and igfw can carry out only that. "
            "Put limits and other nonlinear work in a filter or a source"
        )
    rows[:, 0] = 1
    return rows[:, : len(rows)]


class _OnlyLinear:
    """A state that can be added and scaled, and that raises a TypeError at anything else."""

    def _same(self, other: object = None) -> _OnlyLinear:
        return self

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __neg__ = _same


def _tests_its_data(integrator: Integrator) -> bool:
    """Whether `step` does anything that is neither a sum nor a product."""
    try:
        integrator.step(cast(Value, _OnlyLinear()), lambda state: state)
    except Exception as error:
        return isinstance(error, TypeError)
    return False


def _is_linear(integrator: Integrator, rows: np.ndarray) -> bool:
    """Whether `step` does what its weights say, on numbers of either sign and every size."""
    sizes = np.repeat(10.0 ** np.arange(-100, 101, 2), 4)
    inputs = np.random.default_rng(0).uniform(-1, 1, (len(rows), len(sizes))) * sizes
    expected = rows @ inputs

    def change(state: Any) -> np.ndarray:
        stage = [k for k, known in enumerate(expected[:-1]) if (abs(state - known) <= 1e-9 * sizes).all()]
        return np.array(inputs[stage[0] + 1]) if stage else np.full_like(sizes, np.nan)

    with np.errstate(all="ignore"):
        return bool((abs(new_state(integrator, inputs[0].copy(), change) - expected[-1]) <= 1e-9 * sizes).all())


def amplification(integrator: Integrator, z: np.ndarray) -> np.ndarray:
    """The factor by which one step multiplies a mode whose eigenvalue times dt is `z`."""
    return np.asarray(new_state(integrator, np.ones_like(z), lambda u: z * u))


def stability_interval(integrator: Integrator) -> float:
    """How far the stability region reaches along the negative real axis, rounded down to a tenth."""
    reach = np.arange(1, 100 * 2 * MAX_STAGES) / 100
    with np.errstate(over="ignore"):
        unstable = np.abs(amplification(integrator, -reach)) > 1 + 1e-12
    return float(np.argmax(unstable) // 10 / 10 if unstable.any() else reach[-1])


def states_in_use(method: list[Stage], stage: int) -> set[int]:
    """The states that must be kept while a stage is computed. The first is always kept, as the last good one."""
    return {0, stage} | {k for later in method[stage:] for k in later.weights if k < stage}
