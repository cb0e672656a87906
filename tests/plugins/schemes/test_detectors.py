"""Detectors, which have the troubled cells of a stage redone."""

from pathlib import Path

import numpy as np
import pytest
from helpers import drift, error, same_bits, total_variation, values

import igfw
from igfw.plugin import Detector

pytestmark = pytest.mark.filterwarnings("ignore:.*were unphysical")
FEW = {"time.max_steps": 10}


def detector(test, **options):
    return type("Mine", (Detector,), {"name": "mine", "troubled": lambda self, new, old, line, gas: test(new, old)})(
        **options
    )


def test_one_that_names_nothing_changes_nothing():
    never = detector(lambda new, old: new.rho < 0)
    assert same_bits(*(igfw.run("sod", cells=40, detector=own, set=FEW).final for own in (never, "none")))


@pytest.mark.parametrize(
    ("cascade", "same"),
    [
        (["wenoz5", "muscl:slope=minmod"], {"recon": "muscl:slope=minmod"}),
        ("hll", {"recon": "first-order", "flux": "hll"}),
    ],
)
def test_one_that_names_every_cell_gives_the_end_of_its_cascade(cascade, same):
    always = detector(lambda new, old: new.rho > 0, cascade=cascade)
    found, wanted = (
        igfw.run("sod", cells=40, set={"time.max_steps": 3}, compiled=False, **own)
        for own in ({"detector": always}, same)
    )
    np.testing.assert_allclose(values(found.final), values(wanted.final), atol=1e-14)
    assert found.summary["troubled_share"] == 1


def test_a_bound_holds_exactly_and_nothing_is_lost():
    bounds = detector(lambda new, old: (new.q < 0) | (new.q > 1))
    case = igfw.Case(
        equations={"name": "advection", "velocity": [1, 0.6]},
        grid={"x": [0, 1], "y": [0, 1], "cells": 24},
        initial={"q": "hypot(x - 0.8, y - 0.8) < 0.15"},
        boundary={"x": "periodic", "y": "periodic"},
        scheme={"recon": "upwind5", "limiter": "none"},
        time={"end": 0.4},
    )
    plain, bounded = igfw.run(case), igfw.run(case, detector=bounds)
    assert plain.final.q.min() < -0.01
    assert -1e-14 < bounded.final.q.min() < bounded.final.q.max() < 1 + 1e-14
    assert drift(bounded, "q") < 1e-14


def test_mood_captures_shocks_with_no_limiter():
    result = igfw.run("sod", detector="mood")
    assert result.summary["scheme"]["limiter"] == "none"
    assert error(result) < 2.1e-3
    assert total_variation(result) < 1.05 * 0.875
    assert 0 < result.summary["troubled_share"] < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("case", ["isentropic-vortex", "density-wave"])
def test_mood_leaves_smooth_flow_alone(case):
    found, wanted = (
        igfw.run(case, cells=80, limiter="none", detector=own, set={"time.end": 0.5}) for own in ("mood", "none")
    )
    assert same_bits(found.final, wanted.final)


@pytest.mark.slow
def test_mood_treats_a_plane_wave_in_2d_as_in_1d():
    plane = {"grid.y": [0, 0.06], "boundary.y": "periodic", "time.dt": 1e-3, "exact": None}
    line = igfw.run("sod", cells=100, detector="mood", set={"time.dt": 1e-3}).final
    assert abs(igfw.run("sod", cells=(100, 6), detector="mood", set=plane).final.rho - line.rho).max() < 1e-9


@pytest.mark.slow
def test_mood_survives_the_blast_waves_and_conserves():
    result = igfw.run("blast-wave", detector="mood")
    assert max(drift(result, "mass"), drift(result, "energy")) < 1e-13


@pytest.mark.slow
def test_a_cascade_is_stored_and_resumed():
    flags = {"cells": 40, "detector": "mood:cascade=[wenoz5,hll]", "compiled": False}
    whole = igfw.run("sod", set={"time.max_steps": 4}, **flags)
    igfw.run("sod", set={"time.max_steps": 2}, out="out", **flags)
    assert same_bits(igfw.resume("out", set={"time.max_steps": 4}, engine="numpy").final, whole.final)
    assert whole.summary["scheme"]["detector"] == flags["detector"]
    assert "wenoz5" in Path("out/case.toml").read_text()


@pytest.mark.parametrize(
    ("cascade", "words"), [("[muscle]", "Did you mean 'muscl'"), ([], "at least 1"), (3, "expected a name")]
)
def test_a_wrong_cascade_is_refused(cascade, words):
    with pytest.raises(igfw.InputError, match=f"scheme.detector.cascade.*{words}"):
        igfw.Case.load("sod", detector={"name": "mood", "cascade": cascade})


@pytest.mark.slow
def test_a_list_of_detectors_keeps_a_cascade_whole():
    ranks = igfw.compare("sod", cells=20, set={"time.max_steps": 1}, detector="none,mood:cascade=[muscl,hll]", jobs=1)
    assert list(ranks.scheme.values) == ["no detector", "mood:cascade=[muscl,hll]"]
