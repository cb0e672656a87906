"""A pass along lines that several ranks share. Each does its own cells with the arithmetic of a whole line.

The pass is cut into legs: the gather, each round of scans, and the rest. After a leg the ranks exchange the cells next
to their cuts, and a scan's carry goes on to the next rank.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from igfw import InputError
from igfw.provisional import Pass, Port
from igfw_plugins.support.execution.chain import Chain
from igfw_plugins.support.tracing.passes import PADDED

from .assembly import IrFunction
from .batches import Batches
from .lockstep import Lockstep, lockstep
from .memory import CARRIES, WORK, place_in_buffer
from .program import Leg
from .reals import Real
from .relay import Message, Relay, RelayStage
from .runner import CompiledPass, Held
from .team import Team

_HALO, _CARRY, _FINAL, _KINDS = 0, 2, 3, 4  # the tags of one leg's messages; a halo has one for each direction


class SharedPass(CompiledPass):
    def __init__(
        self, recipe: Pass, shape: Sequence[int], dimensions: int, team: Team, real: Real, exponents: Any, chain: Chain
    ) -> None:
        super().__init__(
            recipe, shape, dimensions, team, real, exponents, Held(chain.bounds[chain.place], chain.bounds[-1])
        )
        self._chain = chain
        self._size = len(chain.bounds) - 1
        self._has_ends = chain.place == 0, chain.place == self._size - 1
        reach = max(*self._body.reach(lambda node: node.op in ("input", "scanned")), self._body.end_rows, recipe.ghosts)
        if reach > (least := min(stop - start for start, stop in pairwise(chain.bounds))):
            problem = f"the scheme reads {reach} cells away, but some ranks hold only {least} across. Use fewer ranks"
            raise InputError(problem, "grid.cells")

    def _functions(self) -> list[IrFunction]:
        self._legs = self._body.legs(self._new_tile, self._slots, self._has_ends, self._gather.inputs)
        sides = [side for side in (0, 1) if self._has_ends[side]]
        filler = self._ghost_filler(sides, has_wrapped=self._recipe.periodic)
        return [self._gather.write(self._new_tile(), self._slots), filler, *(leg.function for leg in self._legs)]

    def _new_job(self) -> Relay:
        gather, filler, *self._bodies = self._frames
        stages = [RelayStage([gather]), *(RelayStage([frame]) for frame in self._bodies)]
        stages[1].steps.insert(0, filler)
        reach = self._body.reach(lambda node: node.op == "input")
        self._add_halos(stages, 0, PADDED, len(self._slots), dict.fromkeys(self._slots.values(), reach))
        for turn, leg in enumerate(self._legs[:-1], 1):
            self._add_halos(stages, turn, WORK, self._body.work_slots, leg.reaches)
            self._add_carries(stages, turn, leg)
        carries = sum(len(leg.carries) for leg in self._legs)
        size = self._starts[CARRIES] + carries * self._width
        tiles = -(-self._lines // self._width)
        self._pipeline: Batches | Lockstep | None = None
        return Relay(stages, self._real, self._width, size, self._planes, tiles)

    def _add_halos(
        self, stages: list[RelayStage], turn: int, buffer: str, slots: int, reaches: Mapping[int, tuple[int, int]]
    ) -> None:
        """A rank's first cells go down the chain, and its last cells up."""

        def vectors(is_after: int, first: int) -> list[int]:
            """The cells that are read after some cell, from `first` on; or before it, up to `first`."""
            spans = {slot: range(reach[1]) if is_after else range(-reach[0], 0) for slot, reach in reaches.items()}
            places = (place_in_buffer(self._width, slots, slot, first + k) for slot in spans for k in spans[slot])
            return sorted(self._starts[buffer] + place for place in places)

        for side, cut in enumerate((0, self._cells)):
            if self._recipe.periodic or not self._has_ends[side]:
                other = (self._chain.place + 2 * side - 1) % self._size
                tag = _KINDS * turn + _HALO
                stages[turn].leaving.append(Message(vectors(1 - side, cut), [other], tag + side))
                stages[turn + 1].arriving.append(Message(vectors(side, cut), [other], tag + 1 - side))

    def _add_carries(self, stages: list[RelayStage], turn: int, leg: Leg) -> None:
        carries = [self._starts[CARRIES] + n * self._width for n in leg.carries]
        finals = [self._starts[CARRIES] + n * self._width for n in leg.finals]
        order = list(range(self._size))[:: -1 if leg.reverse else 1]
        position = order.index(self._chain.place)
        tag = _KINDS * turn
        if position:
            stages[turn].arriving.append(Message(carries, [order[position - 1]], tag + _CARRY))
        if position < self._size - 1:
            stages[turn].leaving.append(Message(carries, [order[position + 1]], tag + _CARRY))
            stages[turn + 1].arriving.append(Message(finals, order[-1:], tag + _FINAL))
        else:
            stages[turn].leaving.append(Message(finals, order[:-1], tag + _FINAL))

    def _far_ports(self, fields: Mapping[str, Any]) -> dict[Port, int]:
        """What passes between ranks must have one scale."""
        by_rank = self._chain.everyone(super()._far_ports(fields))
        return {port: exponent for theirs in by_rank for port, exponent in theirs.items()}

    def _run(self) -> None:
        if not self._pipeline:  # the ranks must agree on it, which they can only do while all of them run the pass
            has_threads = max(self._chain.everyone(self._team.threads)) > 1
            direct = None if has_threads else lockstep(self._job, self._chain)
            self._pipeline = direct or Batches(self._job, self._chain, self._team)
        self._pipeline.run()
