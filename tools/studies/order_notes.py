"""Why a measured order falls short of the one that a scheme declares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas
import xarray

from igfw import Case
from igfw.internals import defaults
from igfw.plugin import Scheme, has_gas_waves, outer_speeds
from igfw.provisional import points
from igfw_plugins.output.results.result import Result, first_variable
from igfw_plugins.support.protocols.mesh_traits import hoops_of, solid_walls

from .plan import CaseGroup, PlannedRun

NOTICEABLE = 0.2  # the share of the error at which the time step starts to bend the observed order
SHORTFALL = 0.5
STALLED = 0.4  # even a smeared contact converges at order 0.5
UNIFORM = 1e-6  # a variable that varies by less than this share is taken to be uniform


def order_notes(
    rows: pandas.DataFrame, groups: Sequence[CaseGroup], halved: Mapping[PlannedRun, PlannedRun]
) -> list[str]:
    """`halved` has, for each variant's second finest run, the same with half the time step."""
    notes = []
    for group in groups:
        short: dict[str, list[str]] = {}
        for coarse, fine in group.last_two():
            variant_rows = rows[(rows.problem == group.name) & (rows.label == fine.variant)]
            scored = variant_rows.scored.iloc[0]
            columns = [f"l2_{scored}", f"order_{group.norm}_{scored}"]
            finest = variant_rows[variant_rows.cells == fine.case.grid.label]
            error, order = finest.reindex(columns=columns).iloc[0].astype(float)
            declared = declared_order(fine.case.scheme)
            if note := _time_step_note(coarse, fine, halved[coarse], error):
                notes.append(f"{group.name}: {note}")
            elif declared and order < declared - SHORTFALL:
                reason = _reason(coarse, fine, order)
                short.setdefault(reason, []).append(f"{fine.variant} has order {order:z.1f}, not {declared:g}")
        notes += [f"{group.name}: {'; '.join(variants)}. {reason}" for reason, variants in short.items()]
    return notes


def declared_order(scheme: Scheme) -> float | None:
    """That of its convection, or else of its reconstruction."""
    order = getattr(scheme.convection, "order", None)
    if order is None and "recon" not in scheme.unused:
        order = scheme.recon.order
    return order if isinstance(order, int | float) else None


def _time_step_note(coarse: PlannedRun, fine: PlannedRun, check: PlannedRun, error: float) -> str | None:
    if not (error > 0 and coarse.is_done and check.is_done and check.summary["time"] == coarse.summary["time"]):
        return None
    order = coarse.case.scheme.integrator.order
    steps = coarse.summary["steps"]
    if not (steps and fine.summary["steps"]):
        return None
    whole, half = (first_variable(_final(run)).values for run in (coarse, check))
    on_coarse = np.sqrt(np.nanmean((whole - half) ** 2)) / max(1 - (steps / check.summary["steps"]) ** order, 0.1)
    in_time = on_coarse * (steps / fine.summary["steps"]) ** order
    if in_time <= NOTICEABLE * error:
        return None
    return (
        f"The time step limits the order of {fine.variant}: the error in time on {fine.case.grid.label} cells "
        f"is about {in_time:.1e}, beside a total of {error:.1e}. Use a smaller time.cfl, a time.dt that "
        "falls like dx**2, or an integrator of higher order."
    )


def _reason(coarse: PlannedRun, fine: PlannedRun, order: float) -> str:
    if order < -STALLED:
        return (
            "The error grows as the grid is refined. The scheme may be unstable, or the reference may solve another "
            "problem."
        )
    if order < STALLED:
        return (
            "The error has almost stopped falling, so it is probably that of the reference, and then ranks nothing. "
            "Check that the reference solves this very problem, or compare with --reference fine."
        )
    case = fine.case
    scheme = fine.case.scheme
    final = _final(fine)
    # Between neighbours, a smooth solution changes in proportion to the spacing, and a jump by as much as ever.
    refinement = max(np.divide(case.grid.cells, coarse.case.grid.cells))
    if _largest_jump(final) > _largest_jump(_final(coarse)) / refinement**0.5:
        return "The solution has jumps, or fronts too thin for these grids. There any scheme is first order at best."
    reasons = []
    if scheme.convection.name == defaults.CONVECTION and scheme.correction is None and _is_nonlinear(case, final):
        reasons.append(
            "The cells hold point values, so a Godunov scheme is of second order on nonlinear flow, whatever its "
            "reconstruction. Use --convection flux-split to keep the whole order, or --correction curvature for up "
            "to four."
        )
    if parts := _lower_order_parts(case, order):
        reasons.append(f"The case has {' and '.join(parts)}, which may be of lower order than the scheme.")
    if reasons and order > 1.5:
        return " ".join(reasons)
    if fine.summary.get("face_fallbacks") or fine.summary.get("cell_fallbacks"):
        reasons.append("Some unphysical states fell back to a lower order.")
    if scheme.limiter.name != defaults.NO_LIMITER and fine.summary.get("limited_share"):
        reasons.append("The limiter replaced some faces, and may clip extrema. Try --limiter none.")
    reasons.append(
        "The grids may be too coarse, the solution may have a kink, or nonlinear weights may lose order at an "
        "extremum. `igfw plugins test` measures the order of one part alone."
    )
    return " ".join(reasons)


def _lower_order_parts(case: Case, order: float) -> list[str]:
    is_there = {
        "solids": bool(solid_walls(case)),
        "a radius": bool(hoops_of(case)),
        "several fluids": bool(case.physics.variable_layout.shares),
        "sides that are not periodic": not all(map(case.is_periodic, range(case.grid.dimensions))),
        "a viscous flux": case.gas.is_viscous and case.scheme.viscous.order < order + 1,
        "a stretched axis": any(np.ptp(case.grid.widths(axis)) > 0 for axis in range(case.grid.dimensions)),
    }
    return [part for part, has_it in is_there.items() if has_it]


def _is_nonlinear(case: Case, final: xarray.Dataset) -> bool:
    """A gas's flux is linear where only the density varies, and another law's where its waves have one speed."""
    if not has_gas_waves(case.gas):
        state = case.physics.state(lambda i: points(final[case.physics.result_names[i]].values))
        speeds = np.array(np.broadcast_arrays(*outer_speeds(state, case.gas))).reshape(2, -1)
        return bool(np.any(np.nanstd(speeds, axis=1) > UNIFORM * np.nanmax(abs(speeds))))
    sound = float(np.sqrt(abs(final.p / final.rho).mean()))
    sizes = {"p": float(abs(final.p).mean())} | {name: sound for name in "uvw" if name in final}
    return any(float(final[name].std()) > UNIFORM * size for name, size in sizes.items())


def _largest_jump(final: xarray.Dataset) -> float:
    field = first_variable(final)
    return max(float(abs(field.diff(axis)).max()) for axis in field.dims)


def _final(run: PlannedRun) -> xarray.Dataset:
    return Result(run.summary, run.folder).final
