"""What an assessment's report has beyond that of a comparison."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas

from igfw import IgfwError, testing
from igfw_tools.figures import charts
from igfw_tools.figures.fitting import fit
from igfw_tools.figures.style import Sheet, styled

from ..campaign import Variant
from ..compare import StudyOutcome
from ..exhibits import LISTED_DPI
from ..order_notes import order_notes
from ..plan import CaseGroup
from ..report import RANKING, SCORECARD, Exhibit, Section
from ..spectrum import LEGEND, measured_spectra, resolved_wavenumbers, spectrum_table
from ..tables import TextTable
from . import verdict
from .rivals import new_parts
from .verdict import LOSES, Finding

SPECTRUM_SIZE = (7, 2.9)


def add_evidence(outcome: StudyOutcome, variants: Mapping[str, Variant], smooth: Sequence[CaseGroup]) -> None:
    """The first of the variants is the one that is assessed."""
    report = outcome.report
    rows = outcome.report.data
    name, assessed = next(iter(variants.items()))
    checks, failed_checks = _checks(assessed)
    spectrum, figures = _spectrum(smooth[0], outcome.is_written)
    findings = [
        *failed_checks,
        *verdict.of_cases(rows, name, [group.name for group in smooth]),
        *verdict.of_spectrum(figures, name),
        *verdict.of_stress(pandas.DataFrame(outcome.stress_rows), name),
        *verdict.of_cost(rows, name),
    ]
    report.opening = verdict.opening(findings)
    report.notes += order_notes(rows, smooth, outcome.checks)

    # A mean over all the cases would be ruled by the smooth ones, so there is no ranking. The terminal has the opening.
    sections = [replace(section, is_detail=True) for section in report.sections if section.title != RANKING]
    for section in sections:
        if section.title == SCORECARD:
            section.journal_tables = section.tables
    report.sections = [checks, spectrum, *sections]


def _checks(assessed: Variant) -> tuple[Section, list[Finding]]:
    section = Section("The plugin's checks", "Those of igfw plugins test.", is_detail=True)
    findings = []
    flags = assessed.flags()
    for kind in new_parts(assessed):
        name = getattr(flags[kind], "name", flags[kind])
        try:
            checks = testing.check_plugin(
                flags[kind], kind, **{flag: part for flag, part in flags.items() if flag != kind}
            )
        except IgfwError as error:
            section.text += f" {name} could not be checked: {error}."
            continue
        lines = [[check.name, "passed" if check.passed else "FAILED", check.detail] for check in checks]
        section.tables.append(TextTable(f"{kind} {name}", ["check", "result", "measured"], lines, [0, 1, 2]))
        findings += [
            Finding(LOSES, f"{name} fails its check of {check.name}. {check.detail}")
            for check in checks
            if not check.passed
        ]
    return section, findings


def _spectrum(group: CaseGroup, draws: bool) -> tuple[Section, pandas.DataFrame]:
    """Of the schemes as they ran, with their limiters."""
    data = measured_spectra({run.variant: run.case.scheme for run in group.runs})
    table = spectrum_table(data)
    text = f"Each scheme is measured as it runs, with its limiter. {LEGEND}"
    section = Section("Spectrum", text, [table], is_detail=True, journal_tables=[table])
    if draws:
        sheet = Sheet(SPECTRUM_SIZE)
        symbols = dict(zip(data.scheme.values, data.symbol.values, strict=True))
        with styled(sheet):
            figure = charts.spectra(data.beta.values, symbols, sheet)
        section.figures["dispersion"] = Exhibit(fit(figure), dpi=LISTED_DPI, keeps_size=True)
    figures = pandas.DataFrame({"resolved": resolved_wavenumbers(data), "cfl": data.max_cfl.values}, data.scheme.values)
    return section, figures
