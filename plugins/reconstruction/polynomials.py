"""The polynomial that has some cells' values as its means. Its tables are worked out, not typed in."""

from fractions import Fraction
from functools import cache

import numpy as np

from igfw.plugin import Steps, Value, Vector


def polynomial_rise(d: Steps, first: int, last: int) -> Value:
    """The face value less the cell's, from the cells `first` to `last`."""
    return _tables(first, last)[0] @ _steps(d, first, last)


def roughness(d: Steps, first: int, last: int) -> Value:
    """Jiang and Shu's indicator, as a sum of squares, which round-off cannot make negative."""
    steps = _steps(d, first, last)
    return sum(Vector(row[k:].tolist()).dot(steps[k:]) ** 2 for k, row in enumerate(_tables(first, last)[1]))


def _steps(d: Steps, first: int, last: int) -> Vector:
    return Vector(d[k] for k in range(first, last))


@cache
def _tables(first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """In exact arithmetic as far as that goes, so that every machine compiles the same numbers."""
    faces = [Fraction(2 * k - 1, 2) for k in range(first, last + 2)]
    basis = []
    for step in range(first, last):
        means = [(k > step) - (step < 0) for k in range(first, last + 1)]
        basis.append(_derivative(_through(faces, [sum(means[:k]) for k in range(len(faces))])))
    rises = [sum(c / 2**n for n, c in enumerate(polynomial)) for polynomial in basis]
    form = np.zeros((len(basis),) * 2, dtype=object)
    for _ in range(last - first):
        basis = [_derivative(polynomial) for polynomial in basis]
        form += [[_over_cell(np.convolve(a, b)) for b in basis] for a in basis]
    rows = []
    for k in range(len(form)):
        rows.append(np.array(form[k] / form[k, k], dtype=float) * np.sqrt(float(form[k, k])))
        form = form - np.outer(form[k], form[k]) / form[k, k]
    return np.array(rises, dtype=float), np.array(rows)


def _through(points: list[Fraction], values: list[int]) -> np.ndarray:
    total = np.zeros(len(points), dtype=object)
    for point, value in zip(points, values, strict=True):
        term = np.array([Fraction(value)])
        for other in points:
            if other != point:
                term = np.convolve(term, np.array([-other, 1]) / (point - other))
        total += term
    return total


def _derivative(coefficients: np.ndarray) -> np.ndarray:
    return np.array([n * c for n, c in enumerate(coefficients)][1:])


def _over_cell(coefficients: np.ndarray) -> Fraction:
    return sum((c / ((n + 1) * 2**n) for n, c in enumerate(coefficients) if n % 2 == 0), Fraction(0))
