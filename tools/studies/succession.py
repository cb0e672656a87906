"""Whether a study repeats the one in a folder or adds to it, and so may write its results in that one's place."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from igfw.provisional import dotted

from .campaign import Campaign, Problem, Variant, varied_values
from .folder import has_all_of
from .recipe import portable

FROM_FLAGS = ("Comparison on ", "Convergence on ", "Tuning on ")
"""How the titles of studies start that have no campaign file."""
UNMEASURED = ("auto", "none")  # a study with such a reference may be given another


def extends(campaign: Campaign, base: Path, stored_recipe: Mapping[str, Any]) -> bool:
    """It does if it has every row of the stored study. A campaign file may be edited if it keeps all its names."""
    stored = Campaign.read(stored_recipe)
    if _kind(campaign) != _kind(stored):
        return False
    if _kind(campaign) not in FROM_FLAGS:
        cases = [portable(problem, base)["case"] for problem in campaign.cases]
        has_cases = all(portable(problem, base)["case"] in cases for problem in stored.cases)
        return has_cases and stored.variants.keys() <= campaign.variants.keys()
    asked, had = portable(campaign, base), portable(stored, base)
    if had.get("reference") not in (asked.get("reference"), *UNMEASURED) or had.get("engine") != asked.get("engine"):
        return False
    rows = [_rows(campaign, problem, base) for problem in campaign.cases]
    return all(any(has_all_of(new, _rows(stored, problem, base)) for new in rows) for problem in stored.cases)


def _kind(campaign: Campaign) -> str:
    return next((start for start in FROM_FLAGS if campaign.title.startswith(start)), campaign.title)


def _rows(campaign: Campaign, problem: Problem, base: Path) -> dict[str, list[Any]]:
    """The lists that are crossed to give the runs of one case."""
    lists = {
        "case": [portable(problem, base)["case"]],
        "settings": [dotted(campaign.set) | dotted(problem.set)],
        "variants": list(campaign.variants.values()) or [Variant()],
        "cells": [str(cells) for cells in problem.cells or campaign.cells or [None]],
    }
    lists |= {
        f"vary {key}": values for key, values in (varied_values(campaign.vary) | varied_values(problem.vary)).items()
    }
    return {name: portable(items, base) for name, items in lists.items()}
