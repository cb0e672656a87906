"""What a step costs on one thread."""

import inspect
import os
import sys
import tempfile
from pathlib import Path
from statistics import median

import igfw
from igfw.errors import InputError
from igfw.registry.finding import registry
from igfw_plugins.engines.native.llvm import target

from .textbook import TextbookExact, TextbookHllc, TextbookMuscl
from .timing import Options, Trial, developed_riemann, first_steps, interleaved, next_steps, with_ig4mp

FOURTH_ORDER = {"limiter": "bvd-mp5:gate=1e-4", "correction": "curvature"}


def _going(case: igfw.Case, steps: int) -> Trial:
    return next_steps(igfw.Simulation(case, threads=1), steps)


def schemes(options: Options) -> None:
    """Every installed plugin in place of IG4MP's, on riemann-2d at 400² in full flow."""
    # Steps so short that the flow stands still, or unlimited schemes would spend their time on repairs.
    case = developed_riemann().replace(set={"time.cfl": 1e-6})
    default = _going(case, 2)
    print(f"\nSchemes\n{'':46}{'ns':>8}{'ratio':>8}  to {case.scheme}")
    for kind in ("recon", "limiter", "flux", "integrator", "correction"):
        for name in registry().names(kind):
            try:
                changed = case.replace(**{kind: name})
            except InputError:
                changed = case.replace(**{kind: name, "limiter": "none"})
            if kind == "recon" or changed.scheme != case.scheme:
                trial = _going(changed, 2)
                pairs = [(trial(), default()) for _ in range(options.rounds)]
                cost = median(own for own, _ in pairs)
                ratio = median(own / other for own, other in pairs)
                print(f"  {changed.scheme!s:44}{cost:8.1f}{ratio:8.2f}")


def flows(options: Options) -> None:
    """The first steps, and full flow."""
    trials = {
        "riemann-2d 400², full flow": _going(developed_riemann(), 10),
        "riemann-2d 400², first 100 steps": first_steps(with_ig4mp("riemann-2d"), 100),
        "taylor-green 64³, first 30 steps": first_steps(with_ig4mp("taylor-green"), 30),
    }
    interleaved("IG4MP", trials, options.rounds)


def families(options: Options) -> None:
    """The other convection plugins, on riemann-2d in full flow with steps too short to spoil it."""
    case = developed_riemann().replace(set={"time.cfl": 1e-6})
    trials = {
        name: _going(case.replace(convection=name), 3)
        for name in ("godunov", "robust", "sharp", "flux-split", "wcns", "split-form", "hybrid")
    }
    interleaved("Families", trials, options.rounds)


def sharp(options: Options) -> None:
    """The settings `sharp` and `robust` beside IG4MP, in flows with many shocks, with strong ones and with none."""
    cases = {
        "riemann-2d, full flow": developed_riemann(),
        "isentropic-vortex 200²": with_ig4mp("isentropic-vortex", cells=200),
    }
    cases |= {name: with_ig4mp(name) for name in ("double-mach", "noh", "taylor-green")} | {
        "sod 4000": with_ig4mp("sod", cells=4000)
    }
    for name, case in cases.items():
        steps = 1_000_000 // case.grid.size
        trials = {
            setting: _going(case.replace(convection=setting), steps) for setting in ("godunov", "robust", "sharp")
        }
        interleaved(f"The settings on {name}", trials, options.rounds)


def whole_field(options: Options) -> None:
    """Schemes that need more than a line."""
    cube = {name: {"viscous": name} for name in ("alpha-damping", "smagorinsky", "wale", "dynamic-smagorinsky", "lad")}
    trials = {name: _going(with_ig4mp("taylor-green-re1600", cells=64, **flags), 2) for name, flags in cube.items()}
    interleaved("Viscous plugins on taylor-green-re1600 64³", trials, options.rounds)
    plane = {"IG4MP": {}, "mood": {"detector": "mood"}, "muscl-hancock": {"recon": "muscl-hancock"}}
    sides = {"nscbc": {"set": {"boundary.x": "nscbc", "boundary.y": "nscbc"}}}
    trials = {name: _going(developed_riemann().replace(**flags), 3) for name, flags in (plane | sides).items()}
    interleaved("A stage of riemann-2d in full flow", trials, options.rounds)


def features(options: Options) -> None:
    """What a scalar, a second fluid, stretching and solids add, on the same flow."""
    case = developed_riemann()
    layer = "0.5 + 0.5*tanh(40*(x - y + 0.1*sin(20*x)))"
    state = igfw.Simulation(case).state
    start = {f"initial.{name}": state[name].values for name in state.data_vars}
    fluids = {"gas": None, "fluids": {"one": {"gamma": 1.4}, "other": {"gamma": 1.41}}, "initial.alpha": {"one": layer}}
    changes = {
        "one gas in an empty, uniform box": {},
        "a scalar": {"scalars.dye.initial": layer},
        "two fluids": fluids,
        "both axes stretched": {"grid.stretch": dict.fromkeys("xy", "(exp(s/10) - 1) / (exp(0.1) - 1)")},
        "a sixth of the box solid": {"solids": [{"where": "x > 0.6 and y > 0.6"}]},
        "a sixth of it a smooth disc": {"solids": [{"where": "hypot(x - 0.7, y - 0.7) < 0.2304", "smooth": True}]},
    }
    # With steps too short to change the flow, which is then the same in all.
    start = {"initial.file": None} | start | {"time.cfl": 1e-6}
    interleaved(
        "Features",
        {name: _going(case.replace(set=start | own), 3) for name, own in changes.items()},
        2 * options.rounds,
    )
    ball = {"where": "(x - 3.1)^2 + (y - 3.1)^2 + (z - 3.1)^2 < 2.146^2"}
    solids = {"an empty box": [], "a sixth of it a ball, in stairs": [ball], "smooth": [ball | {"smooth": True}]}
    cases = {name: with_ig4mp("taylor-green", set={"time.cfl": 1e-6, "solids": own}) for name, own in solids.items()}
    interleaved("Solids in taylor-green 64³", {name: _going(own, 2) for name, own in cases.items()}, 2 * options.rounds)


def equations(options: Options) -> None:
    """Other equations and gases, with IG4MP on 400² cells that are full of jumps."""
    wavy = "1 + 0.3*sin(40*x + 3*cos(25*y)) + 0.2*(sin(31*x*y) > 0)"
    gas = {"rho": wavy, "u": f"0.3*({wavy})", "v": "0.2*cos(20*x)", "p": f"2 + {wavy}"}
    tables = {
        "euler": {"initial": gas},
        "advection": {"equations": {"name": "advection", "velocity": [1, 0.5]}, "initial": {"q": wavy}},
        "burgers": {"equations": "burgers", "initial": {"q": wavy}},
        "shallow-water": {"equations": "shallow-water", "initial": {"h": wavy, "u": gas["u"], "v": gas["v"]}},
        "van-der-waals": {"gas": {"eos": "van-der-waals:a=0.1:b=0.1"}, "initial": gas},
        "thermally-perfect": {"gas": {"eos": {"name": "thermally-perfect", "vibration": [3]}}, "initial": gas},
    }
    box = {"grid": {"x": [0, 1], "y": [0, 1], "cells": 400}, "boundary": dict.fromkeys("xy", "periodic")}
    trials = {
        name: _going(igfw.Case(**box, **own, scheme={"recon": "ig4"}, time={"end": 1}), 3)
        for name, own in tables.items()
    }
    interleaved("Equations", trials, 2 * options.rounds)


def sizes(options: Options) -> None:
    """Ten times the cells, powers of two, and one dimension."""
    plane = {
        f"riemann-2d {n}²": _going(with_ig4mp("riemann-2d", cells=n), max(2, 2_000_000 // n**2))
        for n in (400, 512, 1024, 1265)
    }
    interleaved(
        "Sizes in 2-D", plane | {"shu-osher 2000": _going(with_ig4mp("shu-osher", cells=2000), 600)}, options.rounds
    )
    cubes = {
        f"taylor-green {n}³": _going(with_ig4mp("taylor-green", cells=n), max(1, 10**6 // n**3))
        for n in (64, 60, 128, 138)
    }
    interleaved("Sizes in 3-D", cubes, options.rounds)


def viscosity(options: Options) -> None:
    """What the viscous terms add."""
    laws = {
        "inviscid": {"gas.viscosity": 0},
        "constant viscosity": {"gas.viscosity": 1e-5},
        "Sutherland": {"gas.viscosity": 1e-5, "gas.viscosity_law": "sutherland", "gas.sutherland_temperature": 0.4},
        "power law": {"gas.viscosity": 1e-5, "gas.viscosity_law": "power-law", "gas.viscosity_exponent": 0.7},
    }
    for name, steps in (("riemann-2d", 10), ("taylor-green", 3)):
        settings = {
            law: keys | ({"gas.reference_temperature": 1} if len(keys) > 1 else {}) for law, keys in laws.items()
        }
        trials = {law: _going(with_ig4mp(name, set=keys), steps) for law, keys in settings.items()}
        interleaved(f"Viscous terms on {name}", trials, options.rounds)


def gate(options: Options) -> None:
    """The fourth-order scheme beside IG4MP."""
    cases = {"riemann-2d, first steps": with_ig4mp("riemann-2d"), "riemann-2d, full flow": developed_riemann()}
    cases |= {f"isentropic-vortex {n}²": with_ig4mp("isentropic-vortex", cells=n) for n in (100, 200)}
    for name, case in cases.items():
        steps = 3_000_000 // case.grid.size
        trials = {"IG4MP": _going(case, steps), "gate + curvature": _going(case.replace(**FOURTH_ORDER), steps)}
        interleaved(f"The gate on {name}", trials, options.rounds)


def third_party(options: Options) -> None:
    """A copy of hllc, loaded from a file as anyone's would be, beside the built-in."""
    source = inspect.getsource(sys.modules[registry().find("flux", "hllc").__module__])
    source = source.replace("from .", "from igfw_plugins.riemann.")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "copy.py")).write_text(source.replace('name = "', 'name = "copied-'), "utf-8")
        igfw.load_plugins(path)
    trials = {flux: _going(with_ig4mp("riemann-2d", flux=flux), 10) for flux in ("hllc", "copied-hllc")}
    interleaved("A third party's flux", trials, 2 * options.rounds)


def kernels(options: Options) -> None:
    """Textbook code with `if` and `while` beside the built-ins."""
    slopes = ("muscl:slope=minmod", TextbookMuscl())
    trials = {str(own): _going(developed_riemann().replace(recon=own, limiter="none"), 8) for own in slopes}
    interleaved("A kernel for minmod, on riemann-2d in full flow", trials, 2 * options.rounds)
    for name, textbook in (("hllc", TextbookHllc), ("exact", TextbookExact)):
        trials = {str(flux): _going(developed_riemann().replace(flux=flux), 4) for flux in (name, textbook())}
        interleaved(f"A kernel for {name}, on riemann-2d in full flow", trials, 2 * options.rounds)


def processors(options: Options) -> None:
    """Code for lesser processors, run on this one."""
    trials = {}
    for name in ("native", *(["avx2"] if "+avx2" in target().features else []), "generic"):
        os.environ["IGFW_CPU"] = name
        trials[name] = _going(with_ig4mp("riemann-2d"), 8)
    del os.environ["IGFW_CPU"]
    interleaved("Processor targets on riemann-2d", trials, options.rounds)
