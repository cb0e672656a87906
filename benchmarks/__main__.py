import argparse

from igfw_plugins.engines.native.llvm import target

from . import baseline, cost, derivatives, latency, peer, scaling, stages, to_error
from .timing import Options

PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (
        *(
            cost.schemes,
            peer.peer,
            baseline.baseline,
            baseline.baseline_latency,
            to_error.to_error,
            cost.flows,
            cost.families,
            cost.sharp,
            cost.whole_field,
            cost.features,
            cost.equations,
            cost.sizes,
            cost.viscosity,
            cost.gate,
            cost.third_party,
            cost.kernels,
            derivatives.engines,
            derivatives.device,
            derivatives.gradient,
        ),
        *(cost.processors, stages.profile, scaling.threads, scaling.ranks, scaling.memory, latency.latency),
    )
}

parser = argparse.ArgumentParser(
    prog="python -m benchmarks",
    description="Costs are in nanoseconds per cell and right-hand side.",
    epilog="parts:\n" + "\n".join(f"  {name:18}{part.__doc__}" for name, part in PARTS.items()),
    formatter_class=argparse.RawDescriptionHelpFormatter,
)
parser.add_argument("parts", nargs="*", metavar="PART", help="`all`, or some parts; by default schemes and peer")
parser.add_argument("--athena", metavar="PATH", help="an Athena++ executable for its problem blast")
parser.add_argument("--athena-vortex", metavar="PATH", help="one that starts the isentropic vortex, from cell means")
parser.add_argument("--athena-shu-osher", metavar="PATH", help="one for its problem shu_osher")
parser.add_argument("--plot", metavar="FILE", help="where to-error saves its figure")
parser.add_argument("--baseline", metavar="PYTHON", help="a Python with another version of igfw")
parser.add_argument("--jax-fluids", metavar="PYTHON", help="a Python in which JAX-Fluids is installed")
parser.add_argument("--rounds", type=int, default=5)
asked = parser.parse_args()
if unknown := set(asked.parts) - {*PARTS, "all"}:
    parser.error(f"unknown part {unknown.pop()!r}")

print(f"Processor: {target().cpu}, {target().width} lanes")
for name in PARTS if "all" in asked.parts else asked.parts or ("schemes", "peer"):
    PARTS[name](Options(**{key: value for key, value in vars(asked).items() if key != "parts"}))
