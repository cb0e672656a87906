"""`igfw stress`, and the settings that pass it."""

import numpy as np
import pandas
import pytest
from helpers import error, total_variation

import igfw


def test_a_scorecard_is_printed_and_written_whatever_it_finds(cli):
    done = cli("stress", "--recon", "weno5", "--flux", "hll,hllc", "--test", "units,contact", "-o", "out")
    assert done.code == 0
    assert done.out.count("FAIL") == 3
    assert "1 of 2" in done.out
    rows = pandas.read_csv("out/results.csv", dtype=str)
    assert list(rows)[:5] == ["scheme", "test", "value", "limit", "passed"]
    assert list(rows.passed) == ["false", "false", "false", "true"]
    with open("out/report.html", encoding="utf-8") as page:
        assert page.read().count("<img") == 2
    assert cli("stress", "--test", "oddeven").code == 2


def test_a_run_that_fails_is_a_finding():
    found = igfw.stress(convection="split-form", tests="strong-shock").squeeze()
    assert not found.passed
    assert not found.value <= found.limit


@pytest.mark.slow
def test_the_robust_setting_keeps_its_accuracy():
    assert error(igfw.run("sod", convection="robust")) < 1.8e-3
    assert total_variation(igfw.run("lax", convection="robust")) == pytest.approx(1.864, rel=0.03)
    coarse, fine = (error(igfw.run("isentropic-vortex", convection="robust", cells=n), "l2") for n in (50, 100))
    assert fine < 1.5e-6
    assert np.log2(coarse / fine) > 3.8


@pytest.mark.parametrize("setting", ["sharp", "robust"])
@pytest.mark.parametrize("sides", ["wall", "periodic"])
def test_a_setting_keeps_a_mirror_symmetry_to_the_last_bit(sides, setting):
    settings = {"initial.p": "where(abs(x) < 0.3 and y < 0, 100, 1)", "initial.rho": 1, "initial.u": 0, "exact": None}
    settings |= {"boundary.x": sides, "time.cfl": 0.2, "time.end": 0.3}
    rho = igfw.run("density-wave", cells=21, convection=setting, set=settings).final.rho.values
    np.testing.assert_array_equal(rho, rho[:, ::-1])


def failed_tests(**flags):
    passed = igfw.stress(**flags).passed.squeeze("scheme")
    return set(passed.test[~passed.astype(bool)].values)


def test_the_default_passes_every_test():
    scorecard = igfw.stress().squeeze("scheme")
    assert scorecard.sizes["test"] == 16
    assert {
        str(row.test.values): float(row) for row in scorecard.value if not row <= scorecard.limit.sel(test=row.test)
    } == {}


@pytest.mark.slow
def test_robust_fails_only_at_a_bow_shock_and_the_papers_scheme_more_often():
    assert failed_tests(convection="robust") == {"bow-shock"}
    assert failed_tests(recon="ig4") >= {"bow-shock", "fast-frame", "odd-even", "slow-shock", "wall-heating"}


@pytest.mark.parametrize(
    ("test", "flags"),
    [
        ("weak-shock", {"limiter": "bvd-mp5:gate=1e-4"}),
        ("slip-line", {"limiter": "none"}),
        ("fast-vortex", {"recon": "muscl"}),
        pytest.param("bow-shock", {"recon": "mp5"}, marks=pytest.mark.slow),
    ],
)
def test_a_test_catches_the_weakness_that_it_is_for(test, flags):
    found = igfw.stress(tests=test, jobs=1, **flags).squeeze()
    assert found.value > found.limit
