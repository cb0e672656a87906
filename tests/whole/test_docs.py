"""The manual's code runs, and its reference parts match the program."""

import re
import runpy
import shlex
import tomllib
from inspect import signature
from pathlib import Path

import pytest
from helpers import ROOT

import igfw
import igfw.plugin
import igfw.provisional
import igfw.testing
from igfw.registry import hooks
from igfw.registry.finding import registry
from igfw_tools.authoring.catalogue import markdown
from igfw_tools.studies.campaign import Campaign
from igfw_tools.studies.plan import plan

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name == "derivatives.md"))
        for page in PAGES
        if blocks(page, "python")
    ],
)
def test_the_python_on_a_page_runs(page):
    names = {"__name__": "__main__"}
    exec("\n".join(blocks(page, "python")), names)
    assert "igfw" in names or "RiemannSolver" in names


def test_the_example_case_and_campaign_are_valid():
    (case,), (campaign,) = (blocks(ROOT / "docs" / name, "toml") for name in ("cases.md", "studies.md"))
    assert igfw.run(igfw.Case(**tomllib.loads(case)), cells=24).summary["status"] == "done"
    assert [len(group.runs) for group in plan(Campaign.read(tomllib.loads(campaign)), Path())] == [4, 1]


@pytest.mark.slow
def test_the_tutorial_runs_to_its_figure(cli):
    page = ROOT / "docs" / "tutorial.md"
    for name, case in zip(("shear.toml", "wing.toml"), blocks(page, "toml"), strict=True):
        Path(name).write_text(case, "utf-8")
    for line in "".join(blocks(page, "sh")).splitlines():
        words = [
            found for word in shlex.split(line)[1:] for found in (sorted(Path().glob(word)) if "*" in word else [word])
        ]
        done = cli(*words)
        assert done.code == 0, line
        assert [note for note in done.err.splitlines() if "has order" not in note] == [], line
    assert Path("shear.pdf").read_bytes().startswith(b"%PDF")
    assert Path("cut.csv").read_text().startswith("x,y,dye,u,mach")
    assert Path("cp.png").exists()
    assert Path("sod.pdf").exists()
    assert igfw.open("wing").summary["steady"]


def test_the_gallery_shows_every_shipped_case():
    assert text("gallery.md") == runpy.run_path(ROOT / "docs" / "gallery.py")["page"]()


def test_the_library_page_is_what_the_code_generates(monkeypatch):
    monkeypatch.setattr(registry(), "loaded", [entry for entry in registry().entries if entry.package == "igfw"])
    assert text("library.md") == markdown()


def test_every_public_name_and_case_key_is_documented():
    tables = [igfw.plugin.Gas, *igfw.Case.load("sod").table_classes]
    wanted = {
        "plugins.md": [*igfw.plugin.__all__, *igfw.testing.__all__],
        "extending.md": igfw.provisional.__all__,
        "usage.md": [name for name in igfw.__all__ if name != "__version__"],
        "cases.md": [key for table in tables for key in table.model_fields if not re.fullmatch("[yz]_.*", key)],
    }
    assert [name for page, names in wanted.items() for name in names if not re.search(rf"\b{name}\b", text(page))] == []


def test_every_hook_and_group_is_on_the_page_of_the_architecture():
    specs = [
        f"{name}({', '.join(signature(own).parameters)})"
        for name, own in vars(hooks).items()
        if hasattr(own, "igfw_spec")
    ]
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["igfw"]
    assert len(specs) >= 12
    assert [name for name in (*specs, *groups) if f"\n| `{name}` |" not in text("architecture.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
