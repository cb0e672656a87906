"""Boundaries with derivatives or a memory."""

import numpy as np
import pytest
from helpers import same_bits, sampled

import igfw
from igfw.plugin import DynamicBoundary

P = 1 / 1.4  # so that sound has the speed 1


def pulse(width=0.05, height=1e-3, mach=0.0, sides="nscbc"):
    bump = f"{height}*exp(-((x - 0.5)/{width})^2)"
    start = {"rho": f"1 + {bump}", "u": f"{mach} + {bump}", "p": f"{P} + {bump}"}
    return igfw.Case(
        grid={"x": [0, 1], "cells": 100}, initial=start, boundary={"x": sides}, time={"end": 0.95 / abs(1 + mach)}
    )


@pytest.mark.parametrize(
    ("width", "height", "mach"), [(0.1, 1e-3, 0), (0.05, 0.1, 0), (0.05, 1e-3, 0.5), (0.05, 1e-3, -0.3)]
)
def test_nscbc_reflects_under_half_a_percent_of_a_pulse(width, height, mach):
    assert abs(igfw.run(pulse(width, height, mach)).final.p - P).max() < 0.005 * height


def test_nscbc_draws_the_pressure_to_its_target():
    case = pulse(height=0, sides={"name": "nscbc", "p": 0.75, "relaxation": 1})
    final = igfw.run(case, cells=12, set={"time.end": 12, "time.cfl": "auto"}).final
    np.testing.assert_allclose(final.p, 0.75, rtol=1e-3)


def vortex(outlet, cells=48):
    bell = "exp(-((x - 0.5)^2 + (y - 0.5)^2) / (2*0.08^2))"
    warmth = f"(1 - 0.2*(0.03*{bell})^2)"
    start = {"rho": f"{warmth}^2.5", "p": f"{P}*{warmth}^3.5"}
    start |= {"u": f"0.3 - 0.375*(y - 0.5)*{bell}", "v": f"0.375*(x - 0.5)*{bell}"}
    sides = {"x_low": "nscbc", "x_high": outlet, "y": "periodic"}
    return igfw.Case(grid={"x": [0, 1], "y": [0, 1], "cells": cells}, initial=start, boundary=sides, time={"end": 3.3})


@pytest.mark.slow
def test_a_vortex_leaves_through_nscbc():
    start = igfw.Simulation(vortex("nscbc")).state
    left, plain = (igfw.run(vortex(own), recon="ig4").final for own in ("nscbc", "nscbc:transverse=0"))
    assert abs(left.v).max() < 0.002 * abs(start.v).max()
    assert abs(left.p - P).max() < 0.25 * abs(plain.p - P).max()


@pytest.mark.parametrize("mach", sampled([2, -2], 2))
def test_a_supersonic_stream_passes_through_nscbc(mach):
    final = igfw.run(pulse(mach=mach), set={"time.end": 1}).final
    assert abs(final.p - P).max() < 1e-7


def test_the_memory_is_kept_in_the_checkpoint():
    case = vortex("nscbc:relaxation=1", 12).replace(recon="muscl", set={"grid.x": [0, 0.6]})
    whole = igfw.run(case, set={"time.max_steps": 6}, compiled=False)
    igfw.run(case, set={"time.max_steps": 3}, out="out", compiled=False)
    assert same_bits(igfw.resume("out", set={"time.max_steps": 6}, engine="numpy").final, whole.final)
    assert np.isfinite(igfw.export("out", variable="vorticity").vorticity).all()


class Linear(DynamicBoundary):
    """Carries each variable's slope on."""

    name, reads_gradients = "linear", True

    def outside(self, side, gas):
        return side.edge - side.distance * side.gradients[0]


@pytest.mark.parametrize("compiled", [False, True])
def test_derivatives_are_those_of_each_stage(compiled):
    """A linear field that stretches stays linear, and only the integrator errs."""
    start = {"rho": 1, "u": "0.1*x", "v": "0.2*y", "p": 1}
    grid, sides = {"x": [-1, 1], "y": [-1, 2], "cells": [9, 8]}, {"x": Linear, "y": Linear}
    case = igfw.Case(grid=grid, initial=start, boundary=sides, scheme={"recon": "muscl"}, time={"end": 0.1})
    final = igfw.run(case, compiled=compiled).final
    assert abs(final.u - 0.1 * final.x / 1.01).max() < 1e-7
    assert abs(final.v - 0.2 * final.y / 1.02).max() < 1e-7


def test_a_boundary_must_declare_that_it_reads_derivatives():
    class Silent(Linear):
        name, reads_gradients = "silent", False

    with pytest.raises(igfw.PluginError, match="declares reads_gradients = True"):
        igfw.run(pulse(sides=Silent))


def test_a_memory_must_keep_its_shape():
    class Growing(Linear):
        name = "growing"

        def remember(self, side, dt, gas):
            return side.edge.p, dt

    with pytest.raises(igfw.PluginError, match=r"`remember` of 'growing' must return 0 value"):
        igfw.run(pulse(sides=Growing), compiled=False)
