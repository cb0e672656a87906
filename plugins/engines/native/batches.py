"""A pipeline that sends messages for a batch of tiles at a time. While one batch waits, the next is worked on.

All ranks take a round of batches through one stage before they start the next. So they wait for messages at the same
times, which matters, as MPI moves a large one only while both of its ends are asking after it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from igfw_plugins.support.execution.chain import Chain

from .relay import Mail, Message, Relay
from .team import Team, shares_of

BATCH_BYTES = 3 << 20
"""Of scratch memory for each thread. Larger batches leave the cache, and smaller ones spend their time on messages."""
MOST_IN_HAND = 64


class Batch(NamedTuple):
    rows: slice
    """Its part of each box."""
    shares: np.ndarray


class Batches:
    def __init__(self, relay: Relay, chain: Chain, team: Team) -> None:
        self._chain = chain
        self._team = team
        threads = team.threads
        # A scan fills and drains the chain in each round, which with few batches would leave most ranks idle.
        ranks = len(chain.bounds) - 1
        tiles = range(relay.planes * relay.tiles)
        count = min(2 * (ranks - 1), MOST_IN_HAND)
        wanted = min(BATCH_BYTES // (relay.size * relay.real.dtype.itemsize), len(tiles) // (threads * count))
        size = max(chain.everyone(threads * max(1, wanted)))
        rows = min(count * size, len(tiles))
        parts = (tiles[first : first + size] for first in tiles[::size])
        batches = [Batch(slice(part[0] % rows, part[-1] % rows + 1), shares_of(part, threads)) for part in parts]
        self._rounds = [batches[first : first + count] for first in range(0, len(batches), count)]

        def boxed(messages: Sequence[Message]) -> Mail:
            return [(message, relay.new_rows(rows, len(message.vectors) * relay.width)) for message in messages]

        self._arriving = [boxed(stage.arriving) for stage in relay.stages]
        self._leaving = [boxed(stage.leaving) for stage in relay.stages]
        self._jobs = relay.jobs(rows, self._arriving, self._leaving, threads)

    def run(self) -> None:
        for batches in self._rounds:
            self._run_round(batches)

    def _run_round(self, batches: Sequence[Batch]) -> None:
        """Messages with one tag keep their order, so each meets the request of its own batch."""
        chain = self._chain
        sent = []
        arrivals = [
            [[chain.receive(box[rows], message.places[0], message.tag) for message, box in mail] for rows, _ in batches]
            for mail in self._arriving
        ]
        for job, awaited, leaving in zip(self._jobs, arrivals, self._leaving, strict=True):
            for (rows, shares), requests in zip(batches, awaited, strict=True):
                chain.wait(requests)
                job.shares = shares
                self._team.run(job)
                for message, box in leaving:
                    sent += [chain.send(box[rows], place, message.tag) for place in message.places]
        chain.wait(sent)
