"""Chooses the device on which a process keeps its fields."""

from __future__ import annotations

import math
import os
from typing import Any

import jax

from igfw import InputError
from igfw.provisional import Ranks
from igfw_plugins.support.execution.machine import worker_number


def chosen_device(number: int | None, ranks: Ranks) -> Any:
    """The device with this number. With None, the ranks or a study's workers on one machine take them in turn."""
    # JAX would otherwise claim three quarters of a GPU at once, and leave too little for the next process.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    devices = jax.local_devices()
    if number is None:
        return devices[(worker_number() + getattr(ranks, "rank_on_machine", 0)) % len(devices)]
    if number >= len(devices):
        known = ", ".join(f"{index} ({device.device_kind})" for index, device in enumerate(devices))
        raise InputError(f"found {number}, but the devices that JAX sees are {known}", "engine.device")
    return devices[number]


def is_accelerator(device: Any) -> bool:
    """None stands for JAX's default device."""
    return (jax.default_backend() if device is None else device.platform) != "cpu"


def device_memory(device: Any) -> float:
    """The bytes that JAX may use on a device. It states no limit for the CPU."""
    return float((device.memory_stats() or {}).get("bytes_limit", math.inf))
