"""What `igfw tune` has found, as a report and as a table for a case file."""

from __future__ import annotations

import math
import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas
import tomli_w

from igfw import Case
from igfw.internals import format_value
from igfw_plugins.support.keys import as_setting
from igfw_tools.figures import charts
from igfw_tools.figures.style import styled

from .campaign import Campaign, as_flags
from .recipe import portable
from .report import RANKING, Section, StudyReport
from .search import Values
from .tables import TextTable
from .trials import Trials, objective

BEST = "best.toml"
BEST_HEADER = "# Written by igfw tune."
SEARCH_NOTE = re.compile(r"^# The best of (?P<trials>\d+) trials of (?P<search>.*)\.$", re.MULTILINE)
START = "start"
TUNED = "tuned"
NEAR_END = 0.01  # of a range
LEGEND = (
    "The objective is the geometric mean of the L1 errors on the cases that were tuned on; a failed trial's is inf. "
    "results.csv has a row for each trial. "
)


class Findings:
    def __init__(self, tuning: Any, start: Values, trials: Trials, notes: Sequence[str]) -> None:
        self._tuning = tuning
        self._start = start
        self._notes = notes
        rows = []
        for number, (values, outcomes) in enumerate(trials.tried, 1):
            score = objective(outcomes)
            failures = [outcome.message for outcome in outcomes if outcome.message]
            errors = {f"l1_{t.run.problem}": outcome.error for t, outcome in zip(trials.targets, outcomes, strict=True)}
            status = {"status": "failed" if failures else "done", "message": next(iter(failures), "")}
            rows.append({"trial": number, **values, "objective": score, **errors, **status})
        self.rows = pandas.DataFrame(rows)
        self.best = trials.tried[self.rows.objective.argmin()][0]

    def best_toml(self, case: Case) -> str:
        """The whole scheme, and those of the free keys that lie outside it."""
        settings = {as_setting(key): value for key, value in self.best.items()}
        tables = case.replace(set=settings).tables()
        names = dict.fromkeys(["scheme", *(key.partition(".")[0].strip().lower() for key in settings)])
        note = f"# The best of {self._tuning.trials} trials of {self._tuning.search_text}."
        return f"{BEST_HEADER}\n{note}\n{tomli_w.dumps({name: tables[name] for name in names})}"

    def report(self, comparison: StudyReport, draw: bool) -> StudyReport:
        """`comparison` is that of the start and the best on every case."""
        tuning = self._tuning
        outcome = self._outcome(comparison.data)
        values = [
            {"key": key, "range": str(span), START: self._start[key], TUNED: self.best[key]}
            for key, span in tuning.ranges.items()
        ]
        value_columns = {"key": ("key", ""), "range": ("range", ""), START: (START, ".7g"), TUNED: (TUNED, ".7g")}
        columns = {"case": ("case", ""), "role": ("role", ""), "reference": ("reference", "")}
        columns |= {START: ("L1, start", ""), TUNED: ("L1, tuned", ""), "change": ("change", "+.1%")}
        errors = outcome.assign(**{name: outcome[name].map(_error_text) for name in (START, TUNED)})
        tables = [
            TextTable.of(f"The best of {len(self.rows)} trials", pandas.DataFrame(values), value_columns),
            TextTable.of("The result beside the start", errors, columns),
        ]
        section = Section("The search", f"CMA-ES with the seed {tuning.seed}. {BEST} holds the tuned scheme.", tables)
        if draw:
            with styled():
                logarithmic = {key: span.is_logarithmic for key, span in tuning.ranges.items()}
                section.add_figure("trials", charts.search(self.rows, logarithmic))
        details = [
            replace(detail, is_detail=True, journal_tables=None)
            for detail in comparison.sections
            if detail.title != RANKING
        ]
        return replace(
            comparison,
            data=self.rows,
            sections=[section, *details],
            notes=[*self._warnings(outcome), *self._notes, *comparison.notes],
            command=self._command(comparison.campaign or tuning.campaign),
            has_failed=False,
            legend=LEGEND + comparison.legend,
        )

    def _outcome(self, runs: pandas.DataFrame) -> pandas.DataFrame:
        runs = runs.assign(error=[row.get(f"l1_{row['scored']}", math.nan) for row in runs.to_dict("records")])
        start, tuned = (runs[runs.scheme == name].reset_index() for name in (START, TUNED))
        roles = ["tuned on" if k < self._tuning.count else "checked on" for k in range(len(start))]
        outcome = start[["case", "reference"]].assign(role=roles, **{START: start.error, TUNED: tuned.error})
        return outcome.assign(change=outcome[TUNED] / outcome[START] - 1)

    def _warnings(self, outcome: pandas.DataFrame) -> list[str]:
        notes = []
        done = self.rows[self.rows.status == "done"]
        for row in outcome[(outcome.role == "checked on") & (outcome.change > 0)].itertuples():
            notes.append(
                f"On {row.case}, which it did not see, the tuned scheme is {row.change:.1%} worse than the start."
            )
        if len(done) > 1 and done.objective.max() <= done.objective.min() * (1 + 1e-12):
            notes.append("Every trial gave the same errors, so the free keys have no effect on these cases.")
        else:
            for key, span in self._tuning.ranges.items():
                if not NEAR_END < span.share_of(self.best[key]) < 1 - NEAR_END:
                    notes.append(f"The best {key} lies at an end of its range {span}, so a wider one may do better.")
        if failed := len(self.rows) - len(done):
            first = self.rows[self.rows.status != "done"].iloc[0]
            notes.append(
                f"{failed} of {len(self.rows)} trials failed. The first was trial {first.trial}: {first.message}"
            )
        return notes

    def _command(self, copied: Campaign) -> str:
        """`copied` is the campaign of the comparison, which names the study's copies of the files."""
        tuning = self._tuning
        campaign = self._tuning.campaign
        names = list(dict.fromkeys(str(portable(problem.case)) for problem in copied.cases))
        flags = [(flag, items[0]) for flag, items in as_flags(campaign.variants[START].flags()).items()]
        flags += [("free", f"{key}={span.low!r}:{span.high!r}") for key, span in tuning.ranges.items()]
        flags += [("check-on", name) for name in names[tuning.count :]]
        flags += [("cells", format_value(cells)) for cells in campaign.cells or ()]
        flags += [("set", f"{key}={format_value(value)}") for key, value in campaign.set.items()]
        flags += [("reference", str(copied.reference))] if campaign.reference != "auto" else []
        flags += [("trials", str(tuning.trials)), ("seed", str(tuning.seed))]
        flag_words = [word for flag, value in flags for word in (f"--{flag}", value)]
        words = ["igfw", "tune", *names[: tuning.count], *flag_words]
        return f"{shlex.join(words)} -o ."


def _error_text(error: float) -> str:
    return "failed" if math.isnan(error) else f"{error:.3e}"
