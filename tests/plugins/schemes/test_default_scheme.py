"""With no flags, a run is right on shocks, weak waves and turbulence.

docs/explanation/default-scheme.md has the figures.
"""

import tomllib

import jax
import numpy as np
import pytest
from helpers import ROOT, error, tube

import igfw

slow = pytest.mark.slow
PITOT_PRESSURE = 12.061  # Rayleigh's formula at Mach 3, in units of the stream's pressure
STREAM = {"rho": 1.4, "u": 3, "p": 1}


def stress_case(name, **settings):
    """The case of one of `igfw stress`'s tests."""
    tables = tomllib.loads((ROOT / f"configs/stress/{name}.toml").read_text("utf-8"))
    del tables["stress"]
    return igfw.Case(**tables).replace(set=settings)


def rebound(profile):
    """By how much a profile that should only fall rises again."""
    return float((profile - np.minimum.accumulate(profile)).max())


@pytest.mark.parametrize(("case", "cells", "most"), [("sod", None, 1.0e-3), ("lax", None, 5.8e-3), ("noh", 50, 0.2)])
def test_errors_against_exact_solutions(case, cells, most):
    assert error(igfw.run(case, cells=cells)) < most


def test_the_error_on_the_blast_waves():
    """The bound is for a reference on seven times the cells."""
    assert igfw.compare("blast-wave", reference={"cells": 2800}, jobs=1).l1_rho.item() < 5.2e-2


@slow
def test_a_vortex_converges_at_fourth_order_in_a_slow_frame_and_a_fast_one():
    coarse, fine = (error(igfw.run("isentropic-vortex", cells=cells), "l2") for cells in (50, 100))
    assert fine < 1.3e-6
    assert np.log2(coarse / fine) > 3.8
    coarse, fine = (error(igfw.run(stress_case("fast-vortex"), cells=cells)) for cells in (40, 80))
    assert np.log2(coarse / fine) > 3.8


@pytest.mark.parametrize("jump", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("shear", [0, 0.5], ids=["in still gas", "across shear"])
def test_a_weak_jump_in_pressure_does_not_ring(jump, shear):
    """It parts into two waves of half its height. The grid has the fewest cells across that igfw allows."""
    pressure = f"(1 + {jump}*(x < 0.5))"
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 0.03], "cells": [200, 6]},
        initial={"rho": f"{pressure}^(1/gamma)", "v": f"{shear}*sin(2*pi*x)", "p": pressure},
        boundary={"x": "outflow", "y": "periodic"},
        time={"end": 0.3},
    )
    assert rebound(igfw.run(case).final.p.values[0]) < 0.01 * jump / 2


@pytest.mark.parametrize("jump", [1e-2, 1e-5])
def test_nor_does_one_that_lies_aslant(jump):
    """Differences give such a front some vorticity, which must not pass for an eddy's."""
    wave = f"{jump} * (abs(mod(x + y/2, 1) - 0.5) < 0.25)"
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 2], "cells": [48, 96]},
        initial={
            "rho": f"gamma + {wave}",
            "u": f"2*{wave}/(gamma*sqrt(5))",
            "v": f"{wave}/(gamma*sqrt(5))",
            "p": f"1 + {wave}",
        },
        boundary={"x": "periodic", "y": "periodic"},
        time={"end": 0.3},
    )
    heights = (igfw.run(case).final.p - 1) / jump
    assert heights.max() < 1.01
    assert heights.min() > -0.01


@pytest.mark.parametrize("convection", [None, "robust"])
def test_a_water_hammer_leaves_the_pressure_ahead_of_it_alone(convection):
    case = igfw.Case(
        grid={"x": [0, 1], "cells": 200},
        fluids={"water": {"gamma": 4.4, "p_inf": 6e8}},
        initial={"rho": 1000, "u": 1, "p": 1e5},
        boundary={"x_low": "outflow", "x_high": "wall"},
        time={"end": 3e-4},
        output={"history": ["min:p"]},
    )
    result = igfw.run(case, convection=convection)
    assert result.history.min_p.min() > 0.999e5
    assert result.final.p.max() == pytest.approx(1e5 + 1000 * np.sqrt(4.4 * 6.001e5), rel=2e-3)  # Joukowsky's rise


@pytest.mark.parametrize(("speed", "cells"), [(3, 100), (40, 100), (100, 200)])
def test_a_shock_tube_keeps_its_bounds_in_any_frame(speed, cells):
    settings = {
        "initial.u": speed,
        "grid.cells": cells,
        "output": {"history": ["max:rho", "max:p"], "history_every": 10},
    }
    history = igfw.run(stress_case("fast-frame", **settings)).history
    assert history.max_rho.max() < 1.002
    assert history.max_p.max() < 1.002


def test_the_gas_behind_a_slow_shock_is_uniform():
    behind = igfw.run(stress_case("slow-shock")).final.rho.sel(x=slice(0, 0.77))
    np.testing.assert_allclose(behind, 3.857143, rtol=0.01)


def test_rows_of_cells_stay_together_behind_a_plane_shock():
    """The noise is 1e-6. A switch that tips in one row a step sooner than in the next may leave a little more."""
    history = igfw.run(stress_case("odd-even", **{"time.cfl": 0.2, "output.history": ["max:v"]})).history
    assert history.max_v.median() < 1e-5


def test_nohs_inflow_stays_smooth():
    density = igfw.run("noh", cells=40).final.rho
    radius = np.hypot(density.x, density.y)
    assert abs(density / (1 + 2 / radius) - 1).where(radius > 0.8).max() < 0.01


@pytest.mark.parametrize(
    ("case", "cells"), [("sedov", 40), ("leblanc", None), ("water-air", 100), ("shock-bubble", 100)]
)
def test_blasts_and_interfaces_need_no_cell_redone(case, cells):
    """A repair is of first order, and cannot be differentiated."""
    assert igfw.run(case, cells=cells).summary["cell_fallbacks"] == 0


def test_a_strong_shock_is_not_taken_for_cold_gas():
    """Its profile is then no worse than that of the paper's scheme."""
    case = tube((1, 0, 1000), (1, 0, 0.01), 0.012)
    assert error(igfw.run(case)) < error(igfw.run(case, recon="ig4"))


def test_noise_at_a_heavy_drop_in_a_stream_stays_below_that_of_the_papers_scheme():
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": 32},
        initial={"rho": "where(hypot(x - 0.5, y - 0.5) < 0.25, 1000, 1)", "u": 0.2, "v": "1e-3*noise(2)", "p": 1},
        boundary={"x": "periodic", "y": "periodic"},
        time={"end": 8, "cfl": "auto"},
    )
    assert abs(igfw.run(case).final.v).max() < abs(igfw.run(case, recon="ig4").final.v).max()


def test_water_that_a_shock_in_air_meets_has_the_reflected_shocks_pressure():
    """The shock is at Mach 1.5, and a rigid wall would raise its pressure to 5.43e5."""
    case = igfw.Case(
        grid={"x": [0, 1], "cells": 200},
        fluids={"water": {"gamma": 4.4, "p_inf": 6e8}, "air": {"gamma": 1.4}},
        initial={
            "alpha": {"water": "x > 0.4"},
            "rho": {"water": 1000, "air": "where(x < 0.3, 2.2345, 1.2)"},
            "u": "where(x < 0.3, 237.2, 0)",
            "p": "where(x < 0.3, 245833, 1e5)",
        },
        boundary={"x": "outflow"},
        time={"end": 4.95e-4},
    )
    np.testing.assert_allclose(igfw.run(case).final.p.sel(x=slice(0.4, 0.8)), 5.42e5, rtol=0.03)


@pytest.mark.filterwarnings("ignore:the mean entropy fell")  # as with IG4MP on so few cells
def test_supersonic_shear_aslant_of_the_grid_is_not_taken_for_cold_gas():
    speed = "3*tanh(4*sin(2*pi*(x - y)))"
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": 40},
        initial={"rho": 1.4, "u": speed, "v": speed, "p": 1},
        boundary={"x": "periodic", "y": "periodic"},
        time={"end": 0.2},
    )
    assert abs(igfw.run(case).final.p - 1).mean() < 4e-3


def test_a_scalar_whose_peaks_touch_its_range_is_carried_as_well_as_by_the_papers_scheme():
    case = igfw.Case(
        grid={"x": [0, 1], "cells": 64},
        scalars={"dye": {"initial": "sin(2*pi*x)"}},
        initial={"rho": 1, "u": 1, "p": 1},
        boundary={"x": "periodic"},
        time={"end": 2},
        exact={"scalars": {"dye": "sin(2*pi*(x - t))"}},
    )
    assert error(igfw.run(case), name="dye") < 1.1 * error(igfw.run(case, recon="ig4"), name="dye")


@slow
def test_a_laminar_boundary_layer_settles_as_far_as_with_the_papers_scheme():
    stream = {"rho": 1, "u": 0.3, "p": "1/gamma"}
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 0.4], "cells": [32, 24], "stretch": {"y": "sinh(3*s)/sinh(3)"}},
        gas={"viscosity": 1e-4},
        initial=stream,
        boundary={
            "x_low": {"name": "far-field", **stream},
            "x_high": {"name": "pressure-outlet", "p": "1/gamma"},
            "y_low": [{"name": "wall", "where": "x < 0.1"}, {"name": "no-slip"}],
            "y_high": {"name": "far-field", **stream},
        },
        time={"end": 50, "cfl": "auto"},
        observers=["steady"],
        output={"history_every": 20},
    )
    default, papers = (igfw.run(case, recon=recon).history.residual.iloc[-20:].mean() for recon in (None, "ig4"))
    assert default < papers


@slow
def test_the_nose_of_a_sphere_has_the_pitot_pressure_steadily():
    case = igfw.Case(
        grid={"geometry": "cylinder", "x": [-1.6, 0], "y": [0, 2], "cells": [80, 100]},
        solids=[{"where": "hypot(x, y) < 1", "smooth": True}],
        initial=STREAM,
        boundary={"x_low": {"name": "fixed", **STREAM}, "x_high": "outflow", "y_low": "wall", "y_high": "outflow"},
        time={"end": 8, "cfl": "auto"},
        output={"history_every": 5, "probes": {"nose": [-1.01, 0.01]}},
    )
    probes = igfw.run(case).probes
    settled = probes["nose.p"][probes.time > 5] / PITOT_PRESSURE
    assert np.ptp(settled) < 0.01
    np.testing.assert_allclose(settled, 1, atol=0.025)


@slow
def test_a_nozzles_shock_stands_still_with_no_backflow_behind_it():
    """Quasi-one-dimensional theory puts it at x = 0.0506. A cell is 0.0017 long."""
    case = igfw.Case(
        grid={"x": [-0.1, 0.1], "y": [0, 0.022], "cells": [120, 20]},
        gas={"gas_constant": 287.05},
        solids=[{"where": "y > 0.015 - 0.005*cos(pi*x/0.1)", "smooth": True}],
        initial={"rho": "7e5 / (287.05*300)", "p": 7e5},
        boundary={
            "x_low": {"name": "inflow", "total_pressure": 1e6, "total_temperature": 300},
            "x_high": {"name": "pressure-outlet", "p": 7e5},
            "y": "wall",
        },
        time={"end": 0.012},
        output={"history_every": 200, "every": 0.001},
    )
    u = igfw.run(case).frames.u.sel(time=slice(0.008, None))
    places = u.isel(y=0).diff("x", label="lower").idxmin("x") + 0.1 / 120
    np.testing.assert_allclose(places, 0.0506, atol=0.0017)
    assert u.min() > 0


@slow
def test_the_supersonic_taylor_green_vortex_keeps_its_eddies():
    history = igfw.run("taylor-green-supersonic", set={"time.end": 13}).history
    assert 0.0060 < history["mean_solenoidal-dissipation"].max() < 0.01058


@slow
def test_the_double_shear_layer_has_no_false_vortices():
    final = igfw.run("double-shear-layer", set={"time.cfl": "auto"}).final
    wavenumbers = 2j * np.pi * np.fft.fftfreq(320, 1 / 320)
    vorticity = np.fft.ifft2(wavenumbers * np.fft.fft2(final.v) - wavenumbers[:, None] * np.fft.fft2(final.u)).real
    assert abs(vorticity).max() == pytest.approx(81, rel=0.06)


def test_the_terms_of_the_energy_budget_have_their_exact_means():
    """With u = sin x and v = sin x, both the divergence and the vorticity are cos x."""
    names = ["solenoidal-dissipation", "dilatational-dissipation", "pressure-dilatation"]
    case = igfw.Case(
        grid={"x": [0, "2*pi"], "y": [0, 1], "cells": [32, 6]},
        gas={"viscosity": 0.3},
        initial={"rho": 1, "u": "sin(x)", "v": "sin(x)", "p": "2 + cos(x)"},
        boundary={"x": "periodic", "y": "periodic"},
        time={"end": 0},
        output={"history": [f"mean:{name}" for name in names]},
    )
    means = igfw.run(case, compiled=False).history.iloc[0][[f"mean_{name}" for name in names]]
    assert list(means) == pytest.approx([0.3 / 2, 0.4 / 2, 1 / 2], rel=1e-4)


@slow
def test_water_and_air_have_a_gradient():
    solve = igfw.differentiable("water-air", cells=100)

    def loss(density):
        return solve({"constants.rho_air": density})["u"].mean()

    slope = jax.grad(loss)(50.0)
    assert float(slope) == pytest.approx(float(loss(50 + 1e-5) - loss(50 - 1e-5)) / 2e-5, rel=1e-3)
