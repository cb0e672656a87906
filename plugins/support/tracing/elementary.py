"""Elementary functions in plain arithmetic. LLVM would call the C library for them one lane at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from igfw.plugin import maximum, minimum, where
from igfw_plugins.support.execution.precision import by_precision

from .lane import Lane

# Constants in parts whose leading ones end in zeros, so that a whole multiple of them is exact.
_LN2 = (float.fromhex("0x1.62e42feep-1"), 1.9082149292705877e-10)
_PI = (float.fromhex("0x1.921fb544p+1"), float.fromhex("0x1.0b4611a6p-33"), 4.044532497591901e-21)
_SHORT_LN2 = (355 / 512, math.log(2) - 355 / 512)
_SHORT_PI = (201 / 64, 4059 / 2**22, math.pi - 201 / 64 - 4059 / 2**22)


def _nearest(x: Lane) -> Lane:
    shifter = 1.5 * 2.0 ** by_precision(52, 23)  # floats this large have no fraction
    return (x + shifter) - shifter


def _polynomial(x: Lane, coefficients: Sequence[float]) -> Lane:
    """With the lowest power first. The even and the odd terms form two chains that run side by side."""
    square = x * x
    chains = []
    for terms in (coefficients[::2], coefficients[1::2]):
        total = square * terms[-1] + terms[-2]
        for term in terms[-3::-1]:
            total = total * square + term
        chains.append(total)
    return chains[0] + x * chains[1]


def _reduced_exp(x: Lane) -> tuple[Lane, Lane]:
    """The whole number k and the m with exp(x) = 2**k (1 + m)."""
    k = _nearest(x * (1 / math.log(2)))
    leading, rest = by_precision(_LN2, _SHORT_LN2)
    r = (x - k * leading) - k * rest
    return k, r * _polynomial(r, [1 / math.factorial(n) for n in range(1, by_precision(14, 8))])


def _exp(x: Lane) -> Lane:
    least, most = by_precision((-708.0, 709.0), (-87.0, 88.0))
    k, m = _reduced_exp(minimum(maximum(x, least), most))
    return where(x < least, 0.0, where(x <= most, Lane("two-to", k) * (1 + m), x * math.inf))


def _log(x: Lane) -> Lane:
    k = Lane("exponent", x * math.sqrt(2))
    mantissa = x * Lane("two-to", -k)
    s = (mantissa - 1) / (mantissa + 1)
    (leading, rest), largest = by_precision((_LN2, 2.0**1022), (_SHORT_LN2, 2.0**126))
    value = k * leading + (k * rest + s * _polynomial(s * s, [2 / n for n in range(1, by_precision(23, 11), 2)]))
    return where(x > 0, where(x < largest, value, x * math.inf), where(x == 0, -math.inf, math.nan))


def _tanh(x: Lane) -> Lane:
    k, m = _reduced_exp(2 * minimum(abs(x), 20.0))
    scale = Lane("two-to", k)
    grown = scale * m + (scale - 1)
    size = grown / (grown + 2)
    return where(x < 0, -size, where(x > 0, size, x))


def _sine(x: Lane, turns: Lane, whole: Lane) -> Lane:
    """(-1)**whole sin(x - turns pi), where that argument is at most pi/2 in size."""
    pi = by_precision(_PI, _SHORT_PI)
    r = ((x - turns * pi[0]) - turns * pi[1]) - turns * pi[2]
    value = r * _polynomial(r * r, [(-1) ** n / math.factorial(2 * n + 1) for n in range(by_precision(11, 7))])
    return where(_nearest(0.5 * whole) == 0.5 * whole, value, -value)


def _sin(x: Lane) -> Lane:
    k = _nearest(x * (1 / math.pi))
    return _sine(x, k, k)


def _cos(x: Lane) -> Lane:
    k = _nearest(x * (1 / math.pi) + 0.5)
    return _sine(x, k - 0.5, k)


def _power(base: Lane, exponent: Lane) -> Lane:
    negative_base, base_node = base.data
    _, exponent_node = exponent.data
    is_root = exponent_node.op == "const" and not exponent_node.data.is_integer()
    if is_root or (base_node.op == "const" and not negative_base):
        return where(exponent == 0, 1.0, _exp(exponent * _log(base)))
    size = _exp(exponent * _log(abs(base)))
    half = 0.5 * exponent
    if_negative = where(_nearest(exponent) == exponent, where(_nearest(half) == half, size, -size), math.nan)
    return where(exponent == 0, 1.0, where(base < 0, if_negative, size))


EXPANSIONS: dict[str, Callable[..., Lane]] = {
    "exp": _exp,
    "log": _log,
    "tanh": _tanh,
    "sin": _sin,
    "cos": _cos,
    "pow": _power,
}
