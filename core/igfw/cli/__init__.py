"""The command line. Commands import what they need when they run, so that help and mistakes come back at once."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
import warnings

from ..errors import InputError, PluginError, RunFailed
from ..registry.groups import WITHOUT
from .program import program, split_without
from .terminal import complain, warn


def main() -> None:
    """Exit with 0 when done, 1 when a run failed, 2 on bad input, 124 at the wall time, or 128 plus a signal."""
    # Importing the libraries makes many objects and no garbage. Looking for some takes a fifth of a short run.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")  # or NumPy's idle threads spin for 0.1 s on every core
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace", line_buffering=True)
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        without, arguments = split_without(sys.argv[1:])
        if without:  # in the environment, so that a study's workers leave them out too
            os.environ[WITHOUT] = ",".join([os.environ.get(WITHOUT, ""), *without])
        program(*arguments[:1])(arguments, prog_name="igfw")
    except (InputError, PluginError) as error:
        complain("error", str(error))
        sys.exit(2)
    except RunFailed as error:
        complain("the run failed", str(error))
        sys.exit(1)
    except Exception as error:
        sys.stderr = sys.__stderr__  # which a rank that does not speak has put aside
        if isinstance(error, MemoryError):
            error = MemoryError("igfw ran out of memory. Use fewer cells, or more ranks")
        sys.excepthook(type(error), error, error.__traceback__)  # among several ranks, the hook ends the others too
        sys.exit(1)
