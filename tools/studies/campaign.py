"""What a study is asked to do, from a file or from flags."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, create_model, model_validator

from igfw import Case, InputError
from igfw.internals import (
    FLAGS,
    FORMAT_VERSION,
    Table,
    brief,
    dotted,
    given_flags,
    locate,
    parse_value,
    read_toml,
    split_choices,
    unknown,
)
from igfw.plugin import Plugin
from igfw_configs.files import shipped

MAX_RUNS = 10_000
MAX_FIGURES = 100  # for one case
Norm = Literal["l1", "l2", "linf"]
Interval = Annotated[tuple[float, ...], Field(min_length=2, max_length=2)]


_any_flag: dict[str, Any] = dict.fromkeys(FLAGS, (Any, None))
_Flags: Any = create_model("_Flags", __base__=Table, **_any_flag)


class Variant(_Flags):
    """A scheme, and any settings that go with it."""

    set: dict[str, Any] = {}

    def flags(self) -> dict[str, Any]:
        return given_flags({flag: getattr(self, flag) for flag in FLAGS})


class FineRun(Variant):
    cells: Any = None


class Published(Table):
    """Figures from elsewhere, to show beside the study's own."""

    source: str
    l2_rho: dict[str, tuple[float, ...]] = {}
    """For some variants, an error for each grid."""
    profile: dict[str, tuple[float, ...]] = {}
    """`x` (or `y`) and `rho`, along the cut."""
    history: dict[str, tuple[float, ...]] = {}
    """`time`, and columns of the history."""

    @model_validator(mode="after")
    def _columns_match(self) -> Self:
        for key, needed in (("profile", "rho"), ("history", "time")):
            columns = getattr(self, key)
            if columns and (needed not in columns or len(columns) < 2 or len(set(map(len, columns.values()))) > 1):
                raise InputError(
                    f"needs {needed} and another column, and all its columns must have the same length", key
                )
        return self


class FigureOptions(Table):
    """The keywords of `igfw.plot`, which checks their values."""

    format: str | None = None
    kind: Any = None
    variable: Any = None
    cells: Any = None
    variants: tuple[str, ...] | None = None
    at: Any = None
    time: Any = None
    on: str | None = None
    average: bool | None = None
    mean_over: Any = None
    zoom: Any = None
    inset: Any = None
    log: Any = None
    reference: str | None = None
    title: Any = None
    xlabel: Any = None
    ylabel: Any = None
    labels: Any = None
    size: Any = None
    cmap: Any = None
    range: Any = None
    levels: Any = None
    dpi: Any = None

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if isinstance(values.get("variants"), str):
            values["variants"] = [values["variants"]]
        return values

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None}


class ListedFigure(FigureOptions):
    name: str


class Problem(Table):
    """A case of the campaign. What it leaves out comes from the campaign's own keys."""

    case: Any
    origin: str | None = None
    """In a study's `study.toml`, what `case` is a copy of."""
    name: str | None = None
    cells: tuple[Any, ...] | None = None
    set: dict[str, Any] = {}
    variants: tuple[str, ...] | None = None
    reference: Any = None
    zoom: Interval | None = None
    """The part of x that the enlarged panel shows. In 2-D it crops the fields."""
    cut: dict[str, float] = {}
    """Where a profile is taken through a 2-D or 3-D case, such as { y = 0 }."""
    published: Published | None = None
    vary: dict[str, Any] = {}
    variable: str | None = None
    """What the pictures show, if not density."""
    spectrum: bool = False
    """Whether to draw the energy spectra."""
    figures: tuple[ListedFigure, ...] = Field(default=(), max_length=MAX_FIGURES)
    """They take the place of the usual ones."""
    norm: Norm | None = None


class Used(Table):
    """What the defaults of its day gave some runs of a study. igfw writes these into a study's `study.toml`."""

    runs: tuple[str, ...]
    """A hash of what each run asked for. A run that asks for anything else gets today's defaults."""
    set: dict[str, Any]


class Campaign(Table):
    format_version: int = Field(default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    title: str = "Comparison"
    cases: tuple[Problem, ...] = Field(min_length=1)
    variants: dict[str, Variant] = {}
    cells: tuple[Any, ...] | None = None
    set: dict[str, Any] = {}
    vary: dict[str, Any] = {}
    """For some dotted keys, a list of values. They are crossed with each other and with the variants."""
    reference: Any = "auto"
    """"auto", "none", a file, or a table with the `cells` and the scheme of a fine-grid run."""
    reference_origin: str | None = None
    """In a study's `study.toml`, what `reference` is a copy of."""
    engine: str | None = None
    """As `--engine` takes it, for all runs but the reference."""
    stress: bool | None = None
    """Whether each variant also takes the tests of `igfw stress`."""
    norm: Norm = "l1"
    """That which ranks the runs, and whose order is shown."""
    figure_defaults: FigureOptions | None = None
    """For what the cases' `figures` leave out."""
    packages: dict[str, str] = {}
    """In a study's `study.toml`, the version of each package that it ran with."""
    used: tuple[Used, ...] = ()

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        cases = values.get("cases")
        if cases is not None:
            listed = cases if isinstance(cases, list | tuple) else [cases]
            values["cases"] = [case if isinstance(case, Mapping | Problem) else {"case": case} for case in listed]
        return values

    @model_validator(mode="after")
    def _variants_exist(self) -> Self:
        for problem in self.cases:
            if not isinstance(problem.case, str | Path | Case):
                raise InputError(f"found {brief(problem.case)}; expected a file or a shipped case", "cases.case")
            for name in (*(problem.variants or ()), *(problem.published.l2_rho if problem.published else ())):
                if name not in self.variants:
                    raise InputError(unknown("variant", name, self.variants), "cases.variants")
        return self

    def settings(self, problem: Problem, variant: Variant) -> dict[str, Any]:
        return dotted(self.set) | dotted(problem.set) | dotted(variant.set)

    def sweep(self, problem: Problem) -> list[dict[str, Any]]:
        """Each combination of the varied values."""
        choices = varied_values(self.vary) | varied_values(problem.vary)
        if math.prod(map(len, choices.values())) > MAX_RUNS:
            raise InputError(f"gives more than {MAX_RUNS:,} runs, which is the limit", "vary")
        return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


def varied_values(vary: Mapping[str, Any], above: str = "") -> dict[str, list[Any]]:
    """The different values of each dotted key. TOML's own dotted keys leave tables nested."""
    flat: dict[str, list[Any]] = {}
    for key, values in vary.items():
        if isinstance(values, Mapping):
            flat |= varied_values(values, f"{above}{key}.")
            continue
        values = values.tolist() if hasattr(values, "tolist") else values
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"found {brief(values)}; expected a list of values", f"vary.{above}{key}")
        if len(values) > MAX_RUNS:
            raise InputError(
                f"has {len(values):,} values, but a study may have {MAX_RUNS:,} runs", f"vary.{above}{key}"
            )
        flat[above + key] = list(
            {value if isinstance(value, int | float | str) else repr(value): value for value in values}.values()
        )
    return flat


def parse_vary(texts: Sequence[str]) -> dict[str, list[Any]]:
    """`key=a,b` flags. A comma inside brackets belongs to its value."""
    varied: dict[str, list[Any]] = {}
    for text in texts:
        key, _, values = (piece.strip() for piece in text.partition("="))
        items = [""]
        for piece in values.split(","):
            is_open = sum(map(items[-1].count, "([{")) > sum(map(items[-1].count, ")]}"))
            items = [*items[:-1], f"{items[-1]},{piece}"] if is_open else [*items, piece]
        if not key or not all(item.strip() for item in items[1:]) or key in varied:
            raise InputError(f"found {brief(text)}; expected each key once, as in constants.Re=100,200", "--vary")
        varied[key] = [parse_value(item) for item in items[1:]]
    return varied


def read_campaign(source: str | Path) -> tuple[Campaign, Path]:
    """A campaign file, and its path."""
    path = locate(source, "campaign", {name: [path] for name, path in shipped("campaigns").items()})
    return Campaign.read({"title": path.stem, **read_toml(path)}), path


def listed(value: Any) -> list[Any]:
    """A flag's items, from a comma-separated string, a sequence of such, or a single object."""
    if value is None:
        return []
    if isinstance(value, str):
        return split_choices(value)
    return [item for piece in value for item in listed(piece)] if isinstance(value, list | tuple) else [value]


def as_flags(flags: Mapping[str, Any]) -> dict[str, list[str]]:
    """The lists as a command would give them."""
    named = {
        flag: [str(getattr(item, "name", item) if isinstance(item, type) else item) for item in listed(value)]
        for flag, value in flags.items()
    }
    return {flag: items for flag, items in named.items() if items}


def crossed(flags: Mapping[str, Any]) -> dict[str, Variant]:
    """A variant for each combination of the listed plugins, named by those that are asked for."""
    choices = {flag: items for flag, value in flags.items() if (items := listed(value))}
    if math.prod(map(len, choices.values())) > MAX_RUNS:
        raise InputError(f"the combinations of the listed schemes give more than {MAX_RUNS:,} runs, which is the limit")
    refuse_namesakes([choice for items in choices.values() for choice in items])
    variants = {}
    for combination in product(*choices.values()):
        chosen = dict(zip(choices, combination, strict=True))
        variants[" + ".join(_label(flag, choice) for flag, choice in chosen.items())] = Variant(**chosen)
    return variants if choices else {}


def refuse_namesakes(choices: Sequence[Any]) -> None:
    """A study's runs find their plugins by name, so of two classes with one name only the last would run."""
    classes = {choice if isinstance(choice, type) else type(choice) for choice in choices}
    names = [
        (plugin.kind, getattr(plugin, "name", plugin.__name__)) for plugin in classes if issubclass(plugin, Plugin)
    ]
    for kind, name in names:
        if names.count((kind, name)) > 1:
            raise InputError(f"two different classes of the kind {kind} are called {name!r}. Give each its own `name`")


def _label(flag: str, choice: Any) -> str:
    if isinstance(choice, type) and issubclass(choice, Plugin):
        return str(getattr(choice, "name", choice.__name__))
    return f"no {flag}" if str(choice).lower() == "none" else str(choice)


def from_flags(
    cases: Sequence[Any], flags: Mapping[str, Any], cells: Any, settings: Any, reference: Any, vary: Any = None
) -> Campaign:
    grids = listed(cells) if isinstance(cells, str) or not isinstance(cells, list | tuple) else list(cells)
    names = [case.title if isinstance(case, Case) else Path(case).stem for case in cases]
    asked = {"cases": list(cases), "variants": crossed(flags), "cells": grids or None, "set": settings or {}}
    asked["vary"] = vary or {}
    return Campaign.read({"title": f"Comparison on {', '.join(names)}", "reference": reference or "auto", **asked})
