"""`igfw assess`: who the rivals are, and what is said of them."""

from pathlib import Path

import pandas
import pytest

import igfw
from igfw.plugin import StencilReconstruction
from igfw_configs.files import shipped
from igfw_tools.studies.assessment import study, verdict
from igfw_tools.studies.assessment.rivals import contenders
from igfw_tools.studies.campaign import read_campaign
from igfw_tools.studies.plan import plan

SMALL = """
stress = true

[[cases]]
case = "density-wave"
cells = [10, 20]
set = { time.end = 0.05 }
figures = [{ name = "convergence", kind = "convergence" }]

[[cases]]
case = "sod"
cells = [40]
"""


class Overrated(StencilReconstruction):
    name, order, reach = "overrated", 3, 1

    def face_value(self, w):
        return w[0] + 0.05 * (w[1] - w[-1])


@pytest.mark.parametrize(
    ("flags", "against", "names"),
    [
        ({"recon": "weno5"}, None, ["weno5", "ig4", "teno5", "wenoz5"]),
        ({"recon": "ig4"}, None, ["ig4", "teno5", "wenoz5"]),
        ({"recon": "ig6", "limiter": "none"}, "ig4,sharp", ["ig6 + no limiter", "ig4", "sharp"]),
        ({"recon": "ig6", "flux": "roe"}, ["ig4"], ["ig6 + roe", "ig4 + roe"]),
        ({"recon": "teno5", "flux": "roe"}, "hllc", ["teno5 + roe", "teno5 + hllc"]),
        ({"flux": "hll"}, "roe", ["hll", "roe"]),
        ({"convection": "wcns"}, None, ["wcns", "sharp", "ig4", "teno5"]),
    ],
    ids=str,
)
def test_a_rival_takes_the_place_of_the_part_of_its_kind(flags, against, names):
    assert list(contenders(flags, against)) == names


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "no scheme"),
        ("--recon ig4,ig6", "--against"),
        ("--recon ig4 --against ig4", "itself"),
        ("--recon ig4 --against teno", "teno5"),
    ],
)
def test_a_bad_request_is_refused_at_once(cli, arguments, words):
    refused = cli("assess", *arguments.split())
    assert refused.code == 2
    assert words in refused.err
    assert not list(Path().iterdir())


def test_a_win_is_against_the_best_rival_and_beyond_the_margin():
    def heading(mine, **options):
        values = pandas.Series({"mine": mine, "a": 1.0, "b": 2.0})
        return next(verdict.compared("It", values, "mine", ".1f", 0.1, **options)).heading

    assert [heading(mine) for mine in (0.8, 0.95, 1.5)] == [verdict.WINS, verdict.LEVEL, verdict.LOSES]
    assert [heading(mine, is_more_better=True) for mine in (2.2, 1.5)] == [verdict.WINS, verdict.LOSES]


def test_the_report_opens_with_the_wins_and_losses(monkeypatch):
    Path("small.toml").write_text(SMALL)
    monkeypatch.setattr(study, "shipped", lambda _: {"quick": Path("small.toml")})
    monkeypatch.setattr("igfw_tools.studies.compare.shipped", lambda _: {"contact": shipped("stress")["contact"]})
    data = igfw.assess(recon=Overrated, against="muscl3", quick=True, jobs=1, out="out")
    losses = " ".join(data.losses)
    assert "overrated fails its check of order" in losses
    assert f"density-wave, 20x20 cells: {data.l1_rho.sel(case='density-wave', cells='20x20')[0].item():.2e}" in losses
    assert "overrated has order 1.0, not 3" in " ".join(data.notes)
    page = Path("out/report.html").read_text()
    places = [
        page.index(words)
        for words in ("Where it wins", "Where it loses", "<nav>", "Fourier symbols", "<caption>Scorecard")
    ]
    assert places == sorted(places)


@pytest.mark.parametrize("name", shipped("assessment"))
def test_the_shipped_cases_are_valid(name):
    campaign, path = read_campaign(shipped("assessment")[name])
    assert {group.name for group in plan(campaign, path.parent)} >= {"density-wave", "sod", "riemann-2d"}


@pytest.mark.slow
def test_a_quick_assessment_draws_every_figure_and_repeats_itself(cli, monkeypatch):
    done = cli("assess", "--recon", "muscl", "--against", "teno5", "--quick", "-o", "out")
    assert done.code == 0
    assert "could not be drawn" not in done.err
    assert "Order on density-wave" in done.out.split("Where it loses")[1]
    assert len(list(Path("out/figures").iterdir())) == 12
    monkeypatch.chdir("out")
    assert "0 to do" in cli("assess", "--recon", "muscl", "--against", "teno5", "--quick", "-o", ".").out
