"""A case and a result as a notebook shows them."""

from __future__ import annotations

import base64
import warnings
from importlib import resources
from typing import Any

import jinja2

from igfw import Case, IgfwError
from igfw.internals import format_value
from igfw_plugins.output.results.result import Result
from igfw_tools.figures.plot import plot
from igfw_tools.figures.style import NOTEBOOK_DPI, rendered
from igfw_tools.support.headline import ending_in_words, grid_in_words, scheme_and_features, summary_facts

PICTURE_SIZE = (5.5, 3.6)  # inches


def case_html(case: Case) -> str:
    extents = zip(case.grid.axes, case.grid.extents, strict=True)
    box = ", ".join(f"{axis} from {low:g} to {high:g}" for axis, (low, high) in extents)
    sides = [
        f"{key}: {' and '.join(str(piece.boundary.name) for piece in pieces)}" for key, pieces in case.boundary.sides()
    ]
    step = f"dt = {case.fixed_dt:.4g}" if case.fixed_dt else f"CFL {format_value(case.time.cfl)}"
    facts = [
        ("grid", f"{grid_in_words(case)}; {box}"),
        ("boundaries", ", ".join(sides)),
        *scheme_and_features(case, case.gas.is_viscous),
        ("time", f"to t = {case.time.end:g} at {step}"),
    ]
    return _card(title=case.title, facts=facts, notes=case.notes, toml=case.toml())


def result_html(result: Result) -> str:
    summary = result.summary
    facts = [*summary_facts(summary), ("files", str(result.folder or "none, as the run was given no folder by out="))]
    notes = [summary["message"]] if "message" in summary else []
    notes += summary.get("warnings", [])
    return _card(title=ending_in_words(summary), facts=facts, notes=notes, picture=_picture(result))


def _picture(result: Result) -> str | None:
    """Return the last state as a PNG file in Base64. A run that cannot be drawn is still worth showing."""
    try:
        with warnings.catch_warnings(action="ignore"):
            figure = plot(result, size=PICTURE_SIZE)
    except IgfwError:
        return None
    return base64.b64encode(rendered(figure, dpi=NOTEBOOK_DPI)).decode()


def _card(**contents: Any) -> str:
    template = resources.files(__package__).joinpath("card.html.jinja").read_text("utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True).from_string(template).render(**contents)
