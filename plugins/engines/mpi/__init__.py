"""The group `mpi`: it spreads a run over several processes, with whichever engine."""

from typing import Any

from igfw import hookimpl


@hookimpl
def igfw_ranks(comm: Any) -> Any:
    from igfw_plugins.support.execution.launcher import launched_communicator

    if isinstance(comm, str):
        comm = launched_communicator(True if comm == "all" else None)
    if comm is None or comm.size == 1:
        return None
    from .ranks import MpiRanks

    return MpiRanks(comm)
