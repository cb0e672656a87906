"""Tells a run that was stored before far fields gave way that they now do."""

from __future__ import annotations

from igfw import Case
from igfw.provisional import CaseTable


class FarFieldCorrections(CaseTable):
    """It adds no key to `[boundary]`."""

    key = "boundary"
    rank = 32

    @classmethod
    def corrections(cls, case: Case) -> dict[str, str]:
        from .open import FarField

        is_yielding = any(side.needs_memory(case) for side in case.boundaries if isinstance(side, FarField))
        return {"far-field": "a far field gives way to the gas that walls displace"} if is_yielding else {}
