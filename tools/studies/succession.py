"""Whether a study repeats the one in a folder or adds to it, and so may write its results in that one's place."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from igfw.internals import dotted

from .campaign import Campaign, Problem, Variant, varied_values
from .folder import has_all_of
from .recipe import portable, reference_path, source_of

FROM_FLAGS = ("Comparison on ", "Convergence on ", "Tuning on ")
"""How the titles of studies start that have no campaign file."""
UNMEASURED = ("auto", "none")  # a study with such a reference may be given another


def extends(campaign: Campaign, base: Path, stored_recipe: Mapping[str, Any], folder: Path) -> bool:
    """It does if it has every row of the stored study. A campaign file may be edited if it keeps all its names."""
    stored = Campaign.read(stored_recipe)
    if _kind(campaign) != _kind(stored):
        return False

    def same_case(had: Problem) -> list[Problem]:
        return [asked for asked in campaign.cases if _names_of_case(asked, base) & _names_of_case(had, folder)]

    if _kind(campaign) not in FROM_FLAGS:
        return all(map(same_case, stored.cases)) and stored.variants.keys() <= campaign.variants.keys()
    has_same_reference = _names_of_reference(stored, folder) & {*_names_of_reference(campaign, base), *UNMEASURED}
    if not has_same_reference or stored.engine != campaign.engine:
        return False
    return all(
        any(has_all_of(_rows(campaign, asked), _rows(stored, had)) for asked in same_case(had)) for had in stored.cases
    )


def _kind(campaign: Campaign) -> str:
    return next((start for start in FROM_FLAGS if campaign.title.startswith(start)), campaign.title)


def _names_of_case(problem: Problem, base: Path) -> set[str]:
    """A copy of a case also goes by the name of its original."""
    source = source_of(problem, base)
    name = source.absolute().as_posix() if isinstance(source, Path) and source.is_file() else portable(source)
    return {name, problem.origin or name}


def _names_of_reference(campaign: Campaign, base: Path) -> set[str]:
    path = reference_path(campaign.reference, base)
    name = path.absolute().as_posix() if path else str(portable(campaign.reference))
    return {name, campaign.reference_origin or name}


def _rows(campaign: Campaign, problem: Problem) -> dict[str, list[Any]]:
    """The lists that are crossed to give the runs of one case."""
    lists = {
        "settings": [dotted(campaign.set) | dotted(problem.set)],
        "variants": list(campaign.variants.values()) or [Variant()],
        "cells": [str(cells) for cells in problem.cells or campaign.cells or [None]],
    }
    varied = varied_values(campaign.vary) | varied_values(problem.vary)
    lists |= {f"vary.{key}": values for key, values in varied.items()}
    return {name: portable(items, name) for name, items in lists.items()}
