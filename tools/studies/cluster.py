"""A run on a Dask worker. Its files wait on that worker's disk, and come to the study a piece at a time."""

from __future__ import annotations

import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from igfw_plugins.support.files import run_files
from igfw_plugins.support.files.writing import replacing

from .worker import Order, run_here

PIECE_BYTES = 8 << 20


class Parcel(NamedTuple):
    """Where a run's files wait. The cluster may share no disk with the study."""

    worker: str
    folder: str
    sizes: dict[str, int]


class WorkerLeft(Exception):
    """A worker has left the cluster, with the files of a run."""


class Courier:
    """Sends runs to a cluster, and fetches their files. When it is closed, the workers keep none of them."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._shelf = f"igfw-{uuid.uuid4().hex}"

    def submit(self, order: Order, priority: int) -> Any:
        """A future for the run's `Parcel`."""
        folder = f"{self._shelf}/{uuid.uuid4().hex}"
        return self._client.submit(_run, order, folder, pure=False, priority=priority)

    def fetch(self, parcel: Parcel, folder: Path) -> None:
        """`Client.run` needs none of the worker's threads, which by now have the next runs in hand."""
        # The summary marks a run as whole, so it is written last.
        for name in sorted(parcel.sizes, key=lambda name: name == run_files.SUMMARY):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with replacing(folder / name) as partial, partial.open("wb") as file:
                for start in range(0, parcel.sizes[name], PIECE_BYTES):
                    file.write(self._piece_from(parcel.worker, f"{parcel.folder}/{name}", start))
        self._client.run(_remove, parcel.folder, workers=[parcel.worker], on_error="ignore")

    def _piece_from(self, worker: str, name: str, start: int) -> bytes:
        if worker not in self._client.nthreads():  # a call to it would wait for half a minute
            raise WorkerLeft(worker)
        try:
            return bytes(self._client.run(_piece, name, start, PIECE_BYTES, workers=[worker])[worker])
        except OSError as error:
            raise WorkerLeft(worker) from error

    def close(self) -> None:
        with suppress(OSError):  # a cluster that has gone has removed its workers' folders
            self._client.run(_remove, self._shelf, on_error="ignore")


def _run(order: Order, name: str) -> Parcel:
    from distributed import get_worker

    worker = get_worker()
    run_here(order, folder := Path(worker.local_directory, name))
    (folder / run_files.CHECKPOINT).unlink(missing_ok=True)
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != run_files.LOCK)
    return Parcel(worker.address, name, {path.relative_to(folder).as_posix(): path.stat().st_size for path in files})


def _piece(name: str, start: int, size: int, dask_worker: Any) -> bytes:
    with Path(dask_worker.local_directory, name).open("rb") as file:
        file.seek(start)
        return file.read(size)


def _remove(name: str, dask_worker: Any) -> None:
    shutil.rmtree(Path(dask_worker.local_directory, name), ignore_errors=True)
