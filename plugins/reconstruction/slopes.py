"""The common slope limiters. Each takes a cell's differences with its two neighbours. `igfw.plugin` offers them."""

from typing import Literal

from igfw.plugin import Value, minmod, where

Slope = Literal["minmod", "van-leer", "van-albada", "mc", "superbee"]


def van_leer(back: Value, ahead: Value) -> Value:
    """Return van Leer's limited slope: the harmonic mean of `back` and `ahead`, or 0 if their signs differ.

    `back` is `w[0] - w[-1]` and `ahead` is `w[1] - w[0]`, and the slope is a change per cell. See van Leer, J. Comput.
    Phys. 14 (1974) 361.
    """
    return where(back * ahead > 0, 2 * back * ahead / (back + ahead), 0.0)


def van_albada(back: Value, ahead: Value) -> Value:
    """Return van Albada's limited slope from a cell's backward and forward differences, or 0 if their signs differ.

    After van Albada, van Leer and Roberts, Astron. Astrophys. 108 (1982) 76.
    """
    return where(back * ahead > 0, back * ahead * (back + ahead) / (back * back + ahead * ahead), 0.0)


def monotonised_central(back: Value, ahead: Value) -> Value:
    """Return the MC limited slope: the mean of a cell's backward and forward differences, capped at twice either.

    It is 0 if their signs differ. See van Leer, J. Comput. Phys. 23 (1977) 276.
    """
    return minmod(2 * back, 0.5 * (back + ahead), 2 * ahead)


def superbee(back: Value, ahead: Value) -> Value:
    """Return the superbee limited slope from a cell's backward and forward differences, or 0 if their signs differ.

    It is the steepest second-order TVD slope. See Roe, Annu. Rev. Fluid Mech. 18 (1986) 337.
    """
    one, other = minmod(2 * back, ahead), minmod(back, 2 * ahead)
    return where(abs(one) > abs(other), one, other)


def limited_slope(name: Slope, back: Value, ahead: Value) -> Value:
    """Return the limited slope, as a change per cell, from a cell's backward and forward differences.

    `name` is "minmod", "van-leer", "van-albada", "mc" or "superbee": the values of an option of the type `Slope`.
    """
    limiters = {"van-leer": van_leer, "van-albada": van_albada, "mc": monotonised_central, "superbee": superbee}
    return limiters[name](back, ahead) if name in limiters else minmod(back, ahead)
