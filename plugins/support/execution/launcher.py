"""Whether an MPI launcher started this process. It is told from the environment, as importing mpi4py starts MPI."""

from __future__ import annotations

import os
from typing import Any

from igfw import InputError
from igfw.internals import brief

# Open MPI's comes first, as its ranks inherit the PMI_SIZE of the step of SLURM in which mpiexec was started.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_ID")


def uses_mpi(wanted: bool | None = None) -> bool:
    """`wanted` is the flag, which wins over IGFW_MPI, which wins over the launcher's marks."""
    switch = os.environ.get("IGFW_MPI", "")
    if switch not in ("", "0", "1"):
        raise InputError(f"found {brief(switch)}; expected 1 or 0", "IGFW_MPI")
    if wanted is not None or switch:
        return switch == "1" if wanted is None else wanted
    return is_launched() and _size() != 1  # PMIx, and PMI over a port, give a rank but no size


def is_launched() -> bool:
    """srun with no MPI interface does not count: it starts separate runs."""
    return any(name in os.environ for name in (*_RANKS, *_SIZES[:-1]))


def is_one_of_several() -> bool:
    return _size() > 1 or any(os.environ.get(name, "0") != "0" for name in _RANKS)


def _size() -> int:
    """0 if it is not told. SLURM's count comes last, as mpiexec starts only its helpers through srun."""
    return next((int(os.environ[name]) for name in _SIZES if os.environ.get(name, "").isdecimal()), 0)


def launched_communicator(wanted: bool | None = None) -> Any:
    """MPI's world if this process is one of several, and otherwise None. Importing mpi4py starts MPI."""
    if not uses_mpi(wanted):
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"running under MPI needs igfw's `mpi` extra and an MPI library: {error}. For separate runs add --no-mpi"
        ) from None
    if MPI.COMM_WORLD.size == 1 and is_one_of_several():
        raise InputError(
            "this process is one of several, but its MPI library sees only one: the launcher belongs to another "
            "library than mpi4py's, or srun needs --mpi=pmix or --mpi=pmi2. For separate runs add --no-mpi"
        )
    return MPI.COMM_WORLD
