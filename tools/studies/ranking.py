"""Which scheme is best, for each case and over all of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas

from .plan import labelled

TIE = 1e-9  # errors that differ by less than this share are the same


def ranks(errors: Sequence[float], noise: float = 0.0) -> list[int]:
    """From 1. Errors that differ by no more than `noise` share a rank."""
    return [1 + sum(other < error * (1 - TIE) - noise for other in errors) for error in errors]


def ranking(rows: pandas.DataFrame, varied: Sequence[str] = ()) -> pandas.DataFrame:
    """The schemes that finished every run, best first, on the problems and grids on which all of them are ranked."""
    numerical = [key for key in varied if rows.groupby("problem")[key].nunique().max() > 1]
    schemes = [labelled(row["scheme"], {key: row[key] for key in numerical}) for row in rows.to_dict("records")]
    rows = rows.assign(scheme=schemes)
    failed = rows.scheme[rows.status != "done"]
    sound = rows[~rows.scheme.isin(failed) & rows["rank"].notna()]
    errors = sound.pivot(index=["problem", "cells"], columns="scheme", values="ranked_error")
    costs = sound.pivot(index=["problem", "cells"], columns="scheme", values="stepping_seconds")
    shared = errors.dropna().index
    if shared.empty or errors.shape[1] < 2:
        return pandas.DataFrame()

    def to_best(values: pandas.DataFrame) -> pandas.Series:
        ratios = values.loc[shared].astype(float).dropna()
        return np.exp(np.log(ratios.div(ratios.min(axis=1), axis=0)).mean())

    ranked = pandas.DataFrame({"error_ratio": to_best(errors), "cost_ratio": to_best(costs)})
    ranked["cost_spread"] = sound.groupby("scheme").cost_spread.median()
    ranked["rank"] = ranks(ranked.error_ratio.tolist())
    return ranked.sort_values(["rank", "cost_ratio"]).reset_index()
