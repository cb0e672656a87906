"""Where a step's time goes, and how near it is to what the processor can do."""

import time
from collections import Counter

import igfw
from igfw.interfaces.passes import Outcome, Pass, Port
from igfw.plugin import RiemannSolver, conserved
from igfw.values.functions import maximum, sqrt
from igfw_plugins.engines.native.field import StripField
from igfw_plugins.engines.native.runner import CompiledPass
from igfw_plugins.engines.native.team import Team
from igfw_plugins.support.tracing.graph import certain_arguments
from igfw_plugins.support.tracing.walk import post_order

from .timing import Options, developed_riemann, interleaved, next_steps

FREE = {"const", "number", "input", "shift", "scan", "scanned", "final", "carry", "table", "part", "rarely", "rounded"}


class Idle(RiemannSolver):
    """As good as no flux, so that what remains is moving the data."""

    name = "idle"

    def flux(self, left, right, gas):
        return 1e-30 * conserved(left, gas)


def profile(options: Options) -> None:
    """The cost as the parts are added one by one, and the arithmetic limit."""
    # Steps so short that the flow stands still, or the unlimited rung would spend its time on repairs.
    case = developed_riemann().replace(set={"time.cfl": 1e-6})
    bare = {"scheme.face_fallback": False}
    ladder = {
        "gather, transpose, update, checks, dt": case.replace(recon="first-order", flux=Idle, set=bare),
        "+ HLLC": case.replace(recon="first-order", set=bare),
        "+ two compact solves, face checks (IG4)": case.replace(limiter="none"),
        "+ MP5 and BVD (IG4MP)": case,
    }
    simulations = {name: igfw.Simulation(rung, threads=1) for name, rung in ladder.items()}
    trials = {name: next_steps(simulation, 4) for name, simulation in simulations.items()}
    trials |= {"one simple operation": _operation(slow=False), "one division or root": _operation(slow=True)}
    *_, whole, simple, slow = interleaved("Profile on riemann-2d in full flow", trials, options.rounds).values()

    print(f"  A simple operation takes {simple:.4f} ns a cell at best, and a division or root {slow:.3f} ns.")
    sweeps = simulations["+ MP5 and BVD (IG4MP)"].stepper.operator._sweeps[False]
    for label, children in (("no rare branch", certain_arguments), ("every rare branch", lambda node: node.args)):
        programs = [program for sweep in sweeps for program in (sweep._gather, sweep._body)]
        ops = Counter(node.op for program in programs for node in post_order(program._roots, children))
        slow_ops = ops["div"] + ops["sqrt"]
        simple_ops = sum(count for op, count in ops.items() if op not in FREE) - slow_ops
        limit = max(simple_ops * simple, slow_ops * slow)
        share = f"{limit:.1f} ns, {limit / whole:.0%} of the time"
        print(f"  Taking {label}: {simple_ops} + {slow_ops} operations a cell; {share}.")


def _operation(slow: bool, chains: int = 12, links: int = 24):
    """Independent chains in registers: half divisions and half roots, or a mix of sums, products and maxima."""

    def body(access, line, padded):
        values = [access.read("data", i) for i in range(chains)]
        a, b = access.number("a"), access.number("b")
        for _ in range(links):
            values = [sqrt(a / value) if slow else maximum(value * a + b, b) - a + b for value in values]
        return Outcome({Port("data", i): value for i, value in enumerate(values)})

    shape = (1, 8, 256)
    repeats = 20 if slow else 200
    data = StripField(chains, shape, narrow=True)
    runner = CompiledPass(Pass(body), shape, 2, Team(1))
    data.memory[:] = 1.0
    runner.prepare()

    def trial() -> float:
        start = time.perf_counter()
        for _ in range(repeats):
            runner({"data": data}, {"a": 0.5, "b": 0.75})
        return 1e9 * (time.perf_counter() - start) / (repeats * data.strips.size * links * (2 if slow else 4))

    return trial
