"""How long a user waits for whole commands."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from .timing import Options

COMMANDS = (
    "--help",
    "run sod",
    "run riemann-2d --set time.max_steps=1",
    "run taylor-green-re1600 --set time.max_steps=1",
    "compare sod lax --recon ig4,ig6,ig4h,mp5,teno5,wenoz5",
)


def seconds(command: str, cache: str | None, python: str = sys.executable) -> float:
    """With no `cache` it has an empty one."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        environment = {**os.environ, "IGFW_CACHE_DIR": cache or f"{folder}/cache"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        subprocess.run(
            [python, "-m", "igfw", *command.split()], cwd=folder, env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - start


def latency(options: Options) -> None:
    """Seconds from start to exit, with an empty compile cache and then a warm one."""
    print(f"\nWhole commands, in seconds\n{'':66}{'cold':>6}{'warm':>6}")
    for command in COMMANDS:
        with tempfile.TemporaryDirectory() as cache:
            cold = seconds(command, cache)
            warm = statistics.median(seconds(command, cache) for _ in range(min(3, options.rounds)))
        print(f"  igfw {command:59}{cold:6.2f}{warm:6.2f}")
