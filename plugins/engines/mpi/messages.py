"""Messages between ranks, of any size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5

T = TypeVar("T")
DATA, FAILED, AMONG, FIRST_FREE = range(4)  # tags
MOST_AT_ONCE = 1 << 27
"""Elements. Before MPI 4, a message's count had to fit 31 bits, and some libraries count its bytes in those too."""


class Post:
    """`objects` sends whatever can be pickled. The methods send contiguous arrays."""

    def __init__(self, comm: Any) -> None:
        self.comm = comm
        self.objects = pkl5.Intracomm(comm)
        self.rank = comm.rank
        self.size = comm.size

    def swap(self, leaving: np.ndarray, to: int, arriving: np.ndarray, source: int) -> None:
        requests = [self.comm.Irecv(piece, source, DATA) for piece in _pieces(arriving)]
        MPI.Request.Waitall(requests + [self.comm.Isend(piece, to, DATA) for piece in _pieces(leaving)])

    def among(self, members: Sequence[int], value: T) -> list[T]:
        """The value of each of some ranks, which include this one. The others need not take part."""
        if len(members) == self.size:
            everyones = self.objects.allgather(value)
            return [everyones[rank] for rank in members]
        sent = [self.objects.isend(value, rank, AMONG) for rank in members if rank != self.rank]
        values = [value if rank == self.rank else self.objects.recv(source=rank, tag=AMONG) for rank in members]
        pkl5.Request.waitall(sent)
        return values


def _pieces(values: np.ndarray) -> list[np.ndarray]:
    return [values[start : start + MOST_AT_ONCE] for start in range(0, len(values), MOST_AT_ONCE)]
