"""The search of `igfw tune`: CMA-ES, which needs no derivatives, and so is not misled by a scheme's switches."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from igfw import InputError
from igfw.internals import brief, real, under

Values = dict[str, float]
MOST_KEYS = 20
LOGARITHMIC = 100
"""A positive range whose ends differ by this factor is searched in its logarithm."""
SPREAD = 0.3
LEAST_GENERATION = 6
DIGITS = 6
_WORST = 1e30  # stands for a failed trial, as the optimiser takes differences of scores


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    @classmethod
    def read(cls, given: Any) -> Range:
        """From `low:high`, or a pair."""
        ends = given.split(":") if isinstance(given, str) else given
        if not hasattr(ends, "__len__") or len(ends) != 2:
            raise InputError(f"found {brief(given)}; expected a range, as in recon.power=0.5:3")
        low, high = map(real, ends)
        if not 0 < high - low < math.inf:
            raise InputError(f"found the range {low:g}:{high:g}; its second number must be the greater")
        return cls(low, high)

    def __str__(self) -> str:
        return f"{self.low:g}:{self.high:g}"

    @property
    def is_logarithmic(self) -> bool:
        return 0 < LOGARITHMIC * self.low <= self.high

    def at(self, share: float) -> float:
        """The value at a share of the way, in few enough digits to be copied."""
        if self.is_logarithmic:
            value = float(f"{self.low ** (1 - share) * self.high**share:.{DIGITS}g}")
        else:
            span = self.high - self.low
            value = round(float(self.low + share * span), DIGITS - math.ceil(math.log10(span)))
        return min(max(value, self.low), self.high)

    def share_of(self, value: float) -> float:
        scale: Callable[[float], float] = math.log if self.is_logarithmic else float
        return (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))


def read_ranges(free: Mapping[str, Any] | Sequence[str] | str | None) -> dict[str, Range]:
    """From flags such as `recon.power=0.5:3`, or a mapping of keys to ranges."""
    texts = [free] if isinstance(free, str) else free or ()
    pairs = list(texts.items()) if isinstance(texts, Mapping) else [str(text).partition("=")[::2] for text in texts]
    ranges = {}
    for key, given in pairs:
        if not (key := key.strip()) or key in ranges:
            raise InputError(f"found {brief(key)}; expected each key once, as in recon.power=0.5:3", "--free")
        with under(key):
            ranges[key] = Range.read(given)
    if not 0 < len(ranges) <= MOST_KEYS:
        raise InputError(f"name 1 to {MOST_KEYS} keys with their ranges, as in recon.power=0.5:3", "--free")
    return ranges


def search(
    ranges: Mapping[str, Range], start: Values, trials: int, seed: int, score: Callable[[list[Values]], list[float]]
) -> None:
    """Hand trials to `score`, a generation at a time. The first is the start, or the middle of a range that lacks it.

    The trials depend only on the seed and on the scores, so a search is resumed by going through it again.
    """
    from cmaes import CMA

    first = {key: start[key] if span.low <= start[key] <= span.high else span.at(0.5) for key, span in ranges.items()}
    mean = np.array([span.share_of(first[key]) for key, span in ranges.items()])
    random = np.random.default_rng(seed)
    size = max(LEAST_GENERATION, 4 + int(3 * math.log(len(ranges))))
    waiting = [first]
    while trials > 0:
        optimiser = CMA(mean, SPREAD, seed=int(random.integers(2**32)), population_size=size)
        while trials > 0:
            # Its own bounds would draw again, and so never reach a best value that lies at the end of a range.
            points = [optimiser.ask().clip(0, 1) for _ in range(size)]
            waiting += [{key: span.at(x) for (key, span), x in zip(ranges.items(), p, strict=True)} for p in points]
            scores = score(waiting[:trials])[-size:]
            trials = trials - len(waiting)
            waiting = []
            if trials <= 0 or len(set(scores)) == 1:  # it has settled, or there is nothing here to lead it
                break
            optimiser.tell([(point, min(loss, _WORST)) for point, loss in zip(points, scores, strict=True)])
        mean = random.uniform(size=len(ranges))
