"""The checks of `igfw plugins test` that take whole steps, and the list of all."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from igfw import IgfwError
from igfw.internals import defaults, registry, snapshot, stages
from igfw.provisional import Ranks, Stepper, choose_engine
from igfw_plugins.physics.equations.mixture_checks import check_compatibility
from igfw_plugins.support.fingerprint import traced
from igfw_plugins.support.tracing.graph import tidy
from igfw_plugins.support.tracing.walk import post_order

from . import accuracy, behaviour, invariance
from .bench import YARDSTICKS, Bench, with_required_options
from .comparison import ROUND_OFF, CheckOutcome, failure

MOST_COSTLY = 10


def _two_steps(bench: Bench, compiled: bool) -> tuple[Stepper, np.ndarray]:
    """A stepper that has taken two steps, and the shares by which its mass and energy have changed."""
    stepper = Stepper(bench.case(), Ranks(), 1, choose_engine(None, compiled))

    def totals() -> np.ndarray:
        return np.sum([values[[0, -1]].sum(axis=(1, 2, 3)) for _, values in stepper.state.conserved_slabs()], axis=0)

    before = totals()
    for _ in range(2):
        stepper.step(1.0)
    return stepper, totals() / before - 1


def conservation(bench: Bench) -> CheckOutcome:
    plugin = bench.plugin
    if bench.kind in ("source", "quantity") or (bench.kind == "boundary" and not (plugin.periodic or plugin.solid)):
        return None
    drift = float(np.abs(_two_steps(bench, compiled=False)[1]).max())
    if not drift < 1e-13:
        cause = (
            "a formula that is not a difference of fluxes"
            if bench.kind == "filter"
            else "the two ends of a periodic line treated unalike"
        )
        return failure("two steps in a closed box", f"mass or energy that drift by {drift:.0e}", cause)
    return True, f"mass and energy drift by {drift:.0e} in a closed box"


def compiled_against_numpy(bench: Bench) -> CheckOutcome:
    fast, slow = (snapshot(_two_steps(bench, compiled)[0]).to_dataarray().values for compiled in (True, False))
    error = float(np.nan_to_num(np.abs(fast - slow) / np.maximum(np.abs(slow), 1), nan=np.inf).max())
    if error > ROUND_OFF:
        cause = "code that asks what type its values are, keeps state between calls, or draws random numbers"
        return failure("two steps, compiled and not", f"results that differ by {error:.0e}", cause)
    return True, f"they differ by {error:.0e} after two steps"


def yardstick(bench: Bench) -> Bench:
    return Bench(
        with_required_options(registry().find(bench.kind, defaults.built_in(YARDSTICKS[bench.kind]))), bench.flags
    )


def cost(bench: Bench) -> CheckOutcome:
    """By a count of operations, which unlike a timing does not depend on the machine's load."""

    def operations(counted: Bench) -> int:
        nodes = post_order(tidy(traced(case := counted.case())), lambda node: node.args)
        return len(stages(case.scheme.integrator)) * sum(8 if n.op in ("div", "sqrt") else bool(n.args) for n in nodes)

    other = yardstick(bench)
    ratio = operations(bench) / operations(other)
    return ratio < MOST_COSTLY, f"a step has {ratio:.2f} times the arithmetic of one with {other.plugin.name}"


def physics(bench: Bench) -> CheckOutcome:
    """It only informs: a plugin for one gas is sound, and is refused for any other case."""
    try:
        check_compatibility(bench.case(has_fluids=True))
    except IgfwError as error:
        return True, f"serves one ideal gas, with any scalars; not two fluids: {' '.join(str(error).split())}"
    return True, "serves one ideal gas and two fluids, with any scalars"


CHECKS: dict[str, Callable[[Bench], CheckOutcome]] = {
    "consistency": invariance.consistency,
    "finiteness": invariance.finiteness,
    "line ends": invariance.line_ends,
    "mirror symmetry": invariance.mirror_symmetry,
    "other gases": invariance.other_gases,
    "units": invariance.units,
    "upwinding": behaviour.upwinding,
    "dissipation": behaviour.dissipation,
    "jumps": behaviour.jumps_without_ringing,
    "reflection": behaviour.reflection,
    "sensing": behaviour.sensing,
    "detecting": behaviour.detecting,
    "work": behaviour.work,
    "stresses": behaviour.stresses,
    "conservation": conservation,
    "order": accuracy.order,
    "reach": accuracy.reach,
    "linearity": invariance.linearity,
    "compiled against NumPy": compiled_against_numpy,
    "cost": cost,
    "physics": physics,
}
