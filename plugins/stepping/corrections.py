"""Tells a run that was stored before steps ended at switches that they now do."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from igfw import Case
from igfw.provisional import CaseTable, Expression
from igfw_plugins.support.expressions.switches import switches_in

DRIVING_TABLES = ("boundary", "source", "sources", "solids")


class SwitchCorrections(CaseTable):
    """It adds no key to `[time]`."""

    key = "time"

    @classmethod
    def corrections(cls, case: Case) -> dict[str, str]:
        formulas = _expressions_in([getattr(case, key, None) for key in DRIVING_TABLES])
        if any("t" in switch.variables for formula in formulas for switch in switches_in(formula)):
            return {"switches": "a step ends where an expression in t switches"}
        return {}


def _expressions_in(value: Any) -> Iterator[Expression]:
    if isinstance(value, Expression):
        yield value
    elif isinstance(value, BaseModel | Mapping):
        yield from _expressions_in(list(dict(value).values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _expressions_in(item)
