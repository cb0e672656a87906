"""Dispersion and dissipation, measured by sending density waves through a scheme's own code."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas
import tomli_w
import xarray

from igfw.internals import FLAGS, FORMAT_VERSION, SchemeFlags, defaults, given_flags, locating_plugin_errors, under
from igfw.plugin import Scheme
from igfw_plugins.output.results.folder import locked
from igfw_plugins.physics.equations.fourier import AMPLITUDE, BETA, MACH, largest_cfl, symbol, transfer
from igfw_plugins.support.advice import idle_parts
from igfw_tools.figures import charts
from igfw_tools.figures.formats import check_format
from igfw_tools.figures.style import styled

from .campaign import Variant, as_flags, crossed
from .folder import Destination, has_all_of
from .report import Section, StudyReport
from .result import with_findings
from .tables import TextTable

LEGEND = (
    "The symbol is the rate of change of a density wave exp(iβj), in units of its speed over the spacing; the exact "
    f"one is −iβ. The wave moves at Mach {MACH}. A linear scheme's symbol is exact. For the others it is Pirozzoli's "
    f"approximate dispersion relation (J. Comput. Phys. 219 (2006) 489), at amplitude {AMPLITUDE} and averaged over "
    "phases, and their CFL limit is an estimate. The CFL limit is for linear advection in one dimension; divide it "
    "by the number of dimensions. Resolved is the β up to which the symbol is within 1 % of the exact one. "
    "A filter acts once a step, so it is not in the symbol: transfer is the share of a wave that it leaves."
)


def spectrum(
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    **flags: Unpack[SchemeFlags],
) -> xarray.Dataset:
    """Measure the dispersion, dissipation and largest stable CFL number of schemes, as `igfw spectrum` does.

    The schemes, `out` and `overwrite` are given as for `compare`, as in `igfw.spectrum(recon=["ig4", "teno5"])`. No
    limiter is used unless one is named.

    It returns an xarray Dataset on (scheme, beta), where `beta` is the wavenumber times the spacing:

    - `symbol`: the complex rate of change of a density wave, in units of its speed over the spacing. The exact value is
      `-1j * beta`.
    - `dispersion`: the modified wavenumber, which is minus the imaginary part of the symbol.
    - `dissipation`: the real part of the symbol, which is negative where waves decay.
    - `transfer`: the share of a wave that the scheme's filter leaves.
    - `linear`: whether the scheme is linear. If not, its symbol is an approximate dispersion relation.
    - `max_cfl`: the largest stable CFL number in one dimension.
    """
    return with_findings(*spectrum_study(given_flags(flags), Destination.of(out, overwrite)))


def spectrum_destination(flags: Mapping[str, Any], wanted: Destination) -> Destination:
    """The folder that it may write: one with no study, or with the spectra of some of the same schemes."""
    return wanted.admitting(lambda stored_recipe, _: has_all_of(as_flags(flags), stored_recipe.get("spectrum")))


def spectrum_study(
    flags: Mapping[str, Any], out: Destination | None, figure_format: str = "png"
) -> tuple[xarray.Dataset, StudyReport]:
    figure_format = check_format(figure_format)
    schemes = {}
    out = out and spectrum_destination(flags, out)
    for label, variant in (crossed(flags) or {defaults.RECON: Variant()}).items():
        with under("scheme"):
            schemes[label] = Scheme.read({"limiter": defaults.built_in(defaults.NO_LIMITER), **variant.flags()})
    data = measured_spectra(schemes)
    report = _report(data, schemes, flags)
    if out:
        with locked(out.path), styled():
            report.sections[0].add_figure(
                "curves", charts.spectra(BETA, dict(zip(schemes, data.symbol.values, strict=True)))
            )
            if filtered := {
                label: data.transfer.sel(scheme=label).values for label, scheme in schemes.items() if scheme.filter
            }:
                report.sections[0].add_figure("filters", charts.transfers(BETA, filtered))
            report.write(out, figure_format)
    return data, report


def measured_spectra(schemes: Mapping[str, Scheme]) -> xarray.Dataset:
    with locating_plugin_errors(), np.errstate(all="ignore"):
        measured = [symbol(scheme) for scheme in schemes.values()]
        limits = [largest_cfl(scheme, *pair) for scheme, pair in zip(schemes.values(), measured, strict=True)]
        transfers = {label: transfer(scheme) for label, scheme in schemes.items()}
    symbols = np.array([values for values, _ in measured])
    return xarray.Dataset(
        {
            "symbol": (("scheme", "beta"), symbols),
            "dispersion": (("scheme", "beta"), -symbols.imag),
            "dissipation": (("scheme", "beta"), symbols.real),
            "transfer": (("scheme", "beta"), list(transfers.values())),
            "linear": ("scheme", [is_linear for _, is_linear in measured]),
            "max_cfl": ("scheme", limits),
        },
        {"scheme": list(schemes), "beta": BETA}
        | {f: ("scheme", [s.names()[f] for s in schemes.values()]) for f in FLAGS},
    )


def resolved_wavenumbers(data: xarray.Dataset) -> np.ndarray:
    """For each scheme, that up to which its symbol is within 1 % of the exact one."""
    is_off = ~(np.abs(data.symbol + 1j * data.beta) <= 0.01 * data.beta + 1e-12)
    return np.asarray(BETA[is_off.values.argmax(axis=1) - 1])


def spectrum_table(data: xarray.Dataset) -> TextTable:
    brief = pandas.DataFrame(
        {"scheme": data.scheme.values, "resolved": resolved_wavenumbers(data), "cfl": data.max_cfl}
    )
    brief["kind"] = np.where(data.linear, "exact", "approximate")
    brief["limiter"] = data.limiter.values
    columns = {"scheme": ("scheme", ""), "limiter": ("limiter", ""), "kind": ("symbol", "")}
    for name, beta in (("1", 1), ("2", 2), ("π", np.pi)):
        values = np.round(data.symbol.sel(beta=beta, method="nearest").values, 4) + 0j
        brief[name] = [f"{z.real:.4f} {z.imag:+.4f}i" for z in values]
        columns[name] = (f"β = {name}", "")
    columns |= {"resolved": ("resolved", ".2f"), "cfl": ("CFL", ".3f")}
    return TextTable.of("Fourier symbols and largest stable CFL numbers", brief, columns)


def _report(data: xarray.Dataset, schemes: Mapping[str, Scheme], flags: Mapping[str, Any]) -> StudyReport:
    named = {label: variant.flags() for label, variant in (crossed(flags) or {defaults.RECON: Variant()}).items()}
    rows = data.drop_vars("symbol").assign(real=data.symbol.real, imag=data.symbol.imag).to_dataframe().reset_index()
    asked = as_flags(flags)
    command = "igfw spectrum" + "".join(f" --{flag} {shlex.quote(','.join(items))}" for flag, items in asked.items())
    plugins = [
        piece
        for scheme in schemes.values()
        for key, plugin in scheme.plugins()
        if key in FLAGS
        for piece in plugin.parts()
    ]
    section = Section("Spectrum", tables=[spectrum_table(data)])
    notes = [
        f"{label} returned NaN."
        for label, values in zip(schemes, data.symbol.values, strict=True)
        if np.isnan(values).any()
    ]
    notes += dict.fromkeys(note for label, scheme in schemes.items() for note in idle_parts(scheme, named[label]))
    recipe = tomli_w.dumps({"format_version": FORMAT_VERSION, "spectrum": asked})
    leading = ["scheme", *FLAGS, "beta", "real", "imag"]
    rows = rows[[*leading, *(column for column in rows if column not in leading)]]
    return StudyReport(
        "Dispersion and dissipation",
        rows,
        [section],
        notes,
        recipe,
        command + " -o .",
        plugins,
        LEGEND,
    )
