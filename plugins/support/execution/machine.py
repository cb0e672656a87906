"""What this process may use of the machine. A container or a batch job may allow less than there is."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import DTypeLike

ROOT = Path("/")
STRIP = 8  # doubles in a cache line, and in the widest vector
WORKER_VARIABLE = "IGFW_WORKER"


def worker_number() -> int:
    """Which of a study's worker processes on this machine this one is, from 0. Any other process counts as 0."""
    return int(os.environ.get(WORKER_VARIABLE, 0))


def allowed_cores() -> frozenset[int]:
    return frozenset(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def cpu_quota() -> float:
    """In cores."""
    quotas = [math.inf]
    for group in _groups("cpu"):
        with suppress(OSError, ValueError):
            quota, period = (group / "cpu.max").read_text().split()
            quotas.append(int(quota) / int(period))
        with suppress(OSError, ValueError):
            quotas.append(_number(group / "cpu.cfs_quota_us") / _number(group / "cpu.cfs_period_us"))
    return min(quota for quota in quotas if quota > 0)


def cores() -> int:
    return max(1, int(min(len(allowed_cores()), cpu_quota() + 0.5)))


def memory_available() -> int:
    limits = [int(psutil.virtual_memory().available)]
    for group in _groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(_number(group / name))
    return min(limits)


def _groups(controller: str) -> Iterator[Path]:
    """This process's control groups, of either version, and all those above them."""
    with suppress(OSError, ValueError):
        for line in (ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                innermost = Path(path.lstrip("/"))
                for mount in {controllers, controller} if controllers else {""}:
                    yield from (ROOT / "sys/fs/cgroup" / mount / group for group in (innermost, *innermost.parents))


def _number(path: Path) -> int:
    return int(path.read_text())


def aligned_zeros(size: int, dtype: DTypeLike = float) -> np.ndarray:
    block = np.zeros(size + 16, dtype)
    start = -block.ctypes.data % 64 // block.itemsize
    return block[start : start + size]
