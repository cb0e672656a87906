"""The engine `jax`, and what a gradient costs."""

import json
import statistics
import subprocess
import tempfile

import igfw

from .timing import Options, Trial, interleaved, next_steps, printed, python

GRADIENT = """
import json, os, tempfile, time
os.environ["IGFW_CACHE_DIR"] = tempfile.mkdtemp()
import igfw, jax

def seconds(work):
    start = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - start

case, free = igfw.Case.load("sod", cells=100, **FLAGS), {"gas.gamma": 1.4}
igfw.Simulation(case)
native = seconds(lambda: igfw.Simulation(case).advance(steps=1))
solve = igfw.differentiable(case)
loss = lambda free: (solve(free)["rho"] ** 2).mean()
gradient, forward = jax.jit(jax.grad(loss)), jax.jit(loss)
compiling = seconds(lambda: gradient(free))
forward(free)
pairs = [(seconds(lambda: forward(free)), seconds(lambda: gradient(free))) for _ in range(15)]
print(json.dumps([native, compiling, min(pairs)[0], sorted(b / a for a, b in pairs)[7]]))
"""

JAX_FLUIDS = """
import json, statistics, sys, time, jax
from jaxfluids import InitializationManager, InputManager, SimulationManager

inputs, times = InputManager(*json.load(sys.stdin)), []
start, manager = InitializationManager(inputs).initialization(), SimulationManager(inputs)
step = manager.do_integration_step

def timed(*args):
    began = time.perf_counter()
    result = jax.block_until_ready(step(*args))
    times.append(time.perf_counter() - began)
    return result

manager.do_integration_step = timed
manager.simulate(start)
print(statistics.median(times[2:]))
"""


def gradient(options: Options) -> None:
    """Compiling and running the gradient of Sod's tube on 100 cells by gamma, each time in a new process."""
    print(f"\nThe gradient\n{'':28} native compile, s  its compile, s  forward, ms  gradient / forward")
    fixed = {"set": {"time.dt": 0.002}}
    for name, flags in {
        "sharp, 100 steps": fixed,
        "IG4MP, 100 steps": fixed | {"recon": "ig4"},
        "IG4MP, adaptive": {"recon": "ig4"},
        "WENO5, 100 steps": fixed | {"recon": "weno5"},
    }.items():
        rounds = [
            json.loads(python(GRADIENT.replace("FLAGS", repr(flags))).communicate()[0]) for _ in range(options.rounds)
        ]
        native, compiling, forward, ratio = map(statistics.median, zip(*rounds, strict=True))
        print(f"  {name:26}{native:18.2f}{compiling:16.1f}{1e3 * forward:13.1f}{ratio:20.1f}")


def engines(options: Options) -> None:
    """The engine jax beside native; and with --jax-fluids, a Python that has that code, beside it too."""
    for cells, steps in (((2000,), 100), ((256, 256), 6)):
        axes = "xy"[: len(cells)]
        inside = f"({' + '.join(f'{axis}**2' for axis in axes)} < 0.04)"
        state = {"rho": f"0.125 + 0.875*{inside}", "p": f"0.1 + 0.9*{inside}"}
        grid = {**{axis: [-0.5, 0.5] for axis in axes}, "cells": cells}
        case = igfw.Case(grid=grid, initial=state, boundary=dict.fromkeys(axes, "outflow"), time={"end": 1})
        for recon in ("wenoz5", "ig4"):
            trials = {
                engine: next_steps(igfw.Simulation(case.replace(recon=recon), engine=engine, threads=1), steps)
                for engine in ("native", "jax")
            }
            if options.jax_fluids and recon == "wenoz5":
                trials["JAX-Fluids"] = _jax_fluids(options.jax_fluids, case, state, 2 + steps)
            interleaved(
                f"A burst on {case.grid.label} cells, with {case.replace(recon=recon).scheme}", trials, options.rounds
            )


def device(options: Options) -> None:
    """The engine jax on grids that fill a GPU, in both precisions. On a CPU it takes long."""
    for name, cells in (("riemann-2d", 2048), ("taylor-green", 160)):
        for convection in ("godunov", "sharp"):
            case = igfw.Case.load(name, cells=cells, convection=convection)
            engines = ("jax", "jax:precision=single")
            trials = {engine: next_steps(igfw.Simulation(case, engine=engine), 3) for engine in engines}
            interleaved(f"{name} on {case.grid.label} cells, with {case.scheme}", trials, options.rounds)


def _jax_fluids(executable: str, case: igfw.Case, state: dict[str, str], steps: int) -> Trial:
    """The same scheme there: WENO-Z on the waves of the primitive variables, HLLC and RK3, in float64."""
    axes = case.grid.axes
    counts = (*case.grid.cells, 1, 1)
    sides = zip("xxyyzz", ("west", "east", "south", "north", "bottom", "top"), strict=True)
    gas = {"model": "IdealGas", "specific_heat_ratio": 1.4, "specific_gas_constant": 1.0}
    problem = {
        "general": {"case_name": "burst", "save_path": ".", "end_step": steps, "end_time": 1.0, "save_dt": 1.0},
        "domain": {axis: {"cells": n, "range": [-0.5, 0.5]} for axis, n in zip("xyz", counts, strict=False)},
        "boundary_conditions": {side: {"type": "ZEROGRADIENT" if a in axes else "INACTIVE"} for a, side in sides},
        "initial_condition": dict.fromkeys("uvw", 0.0)
        | {k: f"lambda {', '.join(axes)}: {v}" for k, v in state.items()},
        "material_properties": {"equation_of_state": gas},
        "output": {"primitives": ["density"]},
    }
    godunov = {"riemann_solver": "HLLC", "signal_speed": "EINFELDT", "reconstruction_stencil": "WENO5-Z"}
    fluxes = {"convective_solver": "GODUNOV", "godunov": godunov | {"reconstruction_variable": "CHAR-PRIMITIVE"}}
    stepping = {"integrator": "RK3", "CFL": 0.2 * len(axes)}
    numerics = {
        "conservatives": {"halo_cells": 4, "time_integration": stepping, "convective_fluxes": fluxes},
        "active_physics": {"is_convective_flux": True},
        "precision": {"is_double_precision_compute": True},
    }

    def trial() -> float:
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as given:
            json.dump([problem, numerics], given)
            given.seek(0)
            pipes = {"stdin": given, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            process = subprocess.Popen([executable, "-c", JAX_FLUIDS], cwd=folder, text=True, **pipes)
            return 1e9 * printed(process) / (3 * case.grid.size)

    return trial
