"""Whether an MPI launcher started this process. It is told from the environment, as importing mpi4py starts MPI."""

from __future__ import annotations

import os

_LAUNCHERS = {"PMI_SIZE": "PMI_RANK", "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK", "PMIX_SIZE": "PMIX_RANK"}


def launched_rank() -> int | None:
    """This process's rank, if it was started as one of several."""
    for size, rank in _LAUNCHERS.items():
        if os.environ.get(size, "1") != "1":
            return int(os.environ.get(rank, 0))
    return None
