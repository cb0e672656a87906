"""The libraries of a report take as long to load as a dozen small runs, so they are loaded while the runs go on."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def loading_meanwhile() -> Iterator[None]:
    thread = threading.Thread(target=_load, name="igfw-libraries")
    thread.start()
    try:
        yield
    finally:
        thread.join()


def _load() -> None:
    """Nothing of igfw's own is imported, as the main thread may be asking the registry for a plugin."""
    with suppress(Exception):  # the report will meet the same error, and show it
        import jinja2  # noqa: F401
        import matplotlib.backends.backend_agg
        import matplotlib.figure  # noqa: F401
        import xarray

        xarray.DataArray([0.0], {"x": [0.0]})  # the first array loads Dask, if that is installed
