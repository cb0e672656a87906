"""The manual's code runs, and its reference parts match the program."""

import inspect
import os
import re
import runpy
import subprocess
import sys
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest
from helpers import ROOT

import igfw
import igfw.plugin
import igfw.provisional
import igfw.testing
from igfw.registry import hooks
from igfw.registry.finding import registry
from igfw_tools.studies.campaign import Campaign
from igfw_tools.studies.plan import plan

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted(DOCS.rglob("*.md"))]
TUTORIALS = sorted((DOCS / "tutorials").glob("*.md"))
NUMBER = r"\d+\.\d+(?:e[-+]\d+)?"
PUBLIC_MODULES = (igfw, igfw.plugin, igfw.testing, igfw.provisional)


def text(*names):
    return "".join((DOCS / name).read_text("utf-8") for name in names)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def follow(page_text):
    """Do what a reader would: save each block after "Save ... as `NAME`", and run the others. Returns the output."""
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        # pip installs beside the test, and fetches nothing.
        "PYTHONPATH": os.pathsep.join(filter(None, [str(Path("site").absolute()), os.environ.get("PYTHONPATH")])),
        "PIP_TARGET": "site",
        "PIP_NO_INDEX": "1",
        "PIP_NO_BUILD_ISOLATION": "0",  # pip inverts this one: 0 turns isolation off
    }
    printed = ""
    for prose, language, code in re.findall(r"(.*?)```(\w+)\n(.*?)```", page_text, re.DOTALL):
        if saved := re.search(r"[Ss]ave\s[^`]*?\sas\s`([^`]+)`", prose.strip().split("\n\n")[-1]):
            Path(saved[1]).write_text(code, "utf-8")
        elif language in ("sh", "python"):
            command = ["bash", "-e", "-c", code] if language == "sh" else [sys.executable, "-c", code]
            done = subprocess.run(command, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, code + done.stdout + done.stderr
            printed += done.stdout + done.stderr
    return printed


def is_part_of(shown, printed):
    """Whether the words of one line stand in another, in order. A processor may round a last digit the other way."""

    def agree(word, other):
        if not (re.fullmatch(NUMBER, word) and re.fullmatch(NUMBER, other)):
            return word == other
        return abs(Decimal(word) - Decimal(other)) <= Decimal(1).scaleb(Decimal(word).as_tuple().exponent)

    remaining = iter(printed.split())
    return all(any(agree(word, other) for other in remaining) for word in shown.split())


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page not in TUTORIALS and page.parent != ROOT],
    ids=lambda page: page.name,
)
def test_the_python_on_a_page_runs(page):
    names = {"__name__": "__main__"}
    exec("\n".join(blocks(page, "python")), names)  # the page makes its own assertions


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_works_as_written_and_prints_the_numbers_that_it_shows(page):
    printed = follow(page.read_text("utf-8")).splitlines()
    shown = [line for line in "".join(blocks(page, "text")).splitlines() if re.search(NUMBER, line)]
    assert len(shown) >= 3
    assert [line for line in shown if not any(is_part_of(line, other) for other in printed)] == []


@pytest.mark.slow
def test_the_airfoil_of_the_guide_to_solids_settles_at_the_lift_that_it_states():
    follow(text("how-to/solids.md").partition("## Example: the pressure on an airfoil")[2].partition("\n## ")[0])
    wing = igfw.open("wing")
    assert wing.summary["steady"]
    assert wing.history.force_y_wing.iloc[-1] / (0.5 * 0.5**2) == pytest.approx(0.39, abs=0.005)


def test_the_readme_is_short_and_its_scheme_makes_its_figure():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert len(readme.split()) < 900
    (scheme,) = blocks(ROOT / "README.md", "python")
    assert len(scheme.splitlines()) <= 20
    follow(readme.partition("## A scheme in twenty lines")[2].partition("\n## ")[0])
    assert Path("evidence/figures/shu-osher-profiles.png").is_file()


def test_the_example_case_and_campaign_are_valid():
    case = blocks(DOCS / "how-to/set-up-a-case.md", "toml")[0]
    assert igfw.run(igfw.Case(**tomllib.loads(case)), cells=24).summary["status"] == "done"
    campaign = blocks(DOCS / "reference/campaign-files.md", "toml")[0]
    assert [len(group.runs) for group in plan(Campaign.read(tomllib.loads(campaign)), Path())] == [4, 1]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")], ids=lambda page: page.name)
def test_the_toml_on_a_page_parses(page):
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))


def test_the_gallery_shows_every_shipped_case():
    assert text("reference/gallery.md") == runpy.run_path(DOCS / "gallery.py")["page"]()


@pytest.mark.parametrize("name", ["case-keys.md", "commands.md", "library.md"])
def test_a_generated_page_is_what_the_code_gives(name, monkeypatch):
    monkeypatch.setattr(registry(), "loaded", [entry for entry in registry().entries if entry.package == "igfw"])
    assert text(f"reference/{name}") == runpy.run_path(DOCS / "generate.py")["PAGES"][name]()


def test_no_line_of_the_help_is_cut_off(cli):
    assert not re.search(r"\w\.\.\.$", cli("--help").out, re.MULTILINE)


def test_every_public_name_is_in_a_guide():
    wanted = {
        text("how-to/write-a-plugin.md", "reference/formulas.md"): [*igfw.plugin.__all__, *igfw.testing.__all__],
        text("how-to/extending.md"): igfw.provisional.__all__,
        text("how-to/python.md"): [name for name in igfw.__all__ if name != "__version__"],
    }
    assert [name for page, names in wanted.items() for name in names if not re.search(rf"\b{name}\b", page)] == []


@pytest.mark.parametrize("module", PUBLIC_MODULES, ids=lambda module: module.__name__)
def test_every_public_class_and_function_has_a_docstring(module):
    members = {name: getattr(module, name) for name in module.__all__}
    defined = {
        name: member for name, member in members.items() if inspect.isclass(member) or inspect.isfunction(member)
    }
    assert [name for name, member in defined.items() if not member.__doc__] == []


def test_every_hook_and_group_is_on_the_page_of_the_architecture():
    specs = [
        f"{name}({', '.join(inspect.signature(hook).parameters)})"
        for name, hook in vars(hooks).items()
        if hasattr(hook, "igfw_spec")
    ]
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["igfw"]
    assert len(specs) >= 12
    assert [name for name in (*specs, *groups) if f"\n| `{name}` |" not in text("architecture.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    """The site's build checks the anchors too."""
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {igfw.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
