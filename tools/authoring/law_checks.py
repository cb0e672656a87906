"""The checks of the kinds `equations` and `eos`. They hold each formula against the derivatives of the others."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import igfw
from igfw import Case, PluginError
from igfw.internals import location
from igfw.plugin import Conserved, Equations, FaceGradients, Gas, State, Vector
from igfw.provisional import points
from igfw_plugins.physics.equations.gas import RealGas
from igfw_plugins.physics.equations.gas_physics import GasPhysics
from igfw_plugins.physics.equations.navier_stokes import NavierStokes
from igfw_plugins.support.execution.arrays import interpreting

from .comparison import ROUND_OFF, CheckOutcome, failure

STATES = 64
STEP = 1e-5
"""Of the central differences, as a share of each variable's size."""
SLACK = 1e-5
"""What those differences, and the eigenvalues of nearly equal waves, may be off by."""


def _call(method: Callable[..., Any], *rows: np.ndarray) -> np.ndarray:
    """A method's values for some states, with a row for each variable and a column for each state."""
    with interpreting():
        return _rows(method(*(_variables(method, array) if array.ndim > 1 else points(array) for array in rows)))


def _variables(method: Callable[..., Any], rows: np.ndarray) -> Vector:
    """The methods of a gas's equations read their variables by name, as a run lets them."""
    equations = getattr(method, "__self__", None)
    if not isinstance(equations, NavierStokes):
        return Vector(map(points, rows))
    kind = Conserved if method.__name__ == "primitive" else State
    return kind(map(points, rows), GasPhysics(3, equations).variable_layout)


def _rows(parts: Any) -> np.ndarray:
    return np.array([np.broadcast_to(np.asarray(part, dtype=float), (STATES,)) for part in parts])


def _sizes(equations: Equations) -> np.ndarray:
    sample = _rows(equations.sample())
    sizes = np.maximum(np.abs(sample), np.abs(_call(equations.scales, sample)))
    return np.where(sizes > 0, sizes, 1.0)


def _states(equations: Equations, seed: int = 0) -> np.ndarray:
    """Physical states around the sample. Vectors point every way, and some outrun the waves."""
    sample = _rows(equations.sample())
    random = np.random.default_rng(seed)
    if len(sample) != len(equations.variables):
        raise PluginError(f"{location(equations.sample)}: `sample` must return one value for each variable")
    spread = [2.0 if any(name in vector for vector in equations.vectors) else 0.5 for name in equations.variables]
    changes = np.array(spread)[:, None] * _sizes(equations) * random.uniform(-1, 1, sample.shape)
    for _ in range(12):
        with interpreting():
            is_sound = _rows([equations.is_physical(_variables(equations.flux, sample + 1.1 * changes))])[0] > 0
        if is_sound.all():
            return np.asarray(sample + changes)
        changes = np.where(is_sound, changes, 0.5 * changes)
    raise PluginError(f"{location(type(equations))}: no state near {sample[:, 0]} is physical. Add `def sample(self)`")


def _slopes(method: Callable[..., Any], w: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The Jacobian of a method at each state, per size of each variable, as [state, value, variable]."""
    nudges = STEP * sizes * np.eye(len(w))[:, :, None]
    return np.array([(_call(method, w + nudge) - _call(method, w - nudge)) / (2 * STEP) for nudge in nudges]).T


def _lines(equations: Equations) -> Iterator[tuple[Equations, np.ndarray, np.ndarray]]:
    """For each axis that the vectors allow: the equations, some states, and A in w_t + A w_x = 0, in units of size."""
    w = _states(equations)
    sizes = _sizes(equations)
    for axis in range(min([3, *map(len, equations.vectors)])):
        along_axis = equations.along(axis)
        matrices = np.linalg.solve(_slopes(along_axis.conserved, w, sizes), _slopes(along_axis.flux, w, sizes))
        yield along_axis, w, matrices


def _at(equations: Equations, w: np.ndarray, errors: np.ndarray) -> str:
    worst = w[:, np.nan_to_num(errors, nan=np.inf).argmax()]
    values = ", ".join(f"{name} = {value:.3g}" for name, value in zip(equations.variables, worst, strict=True))
    return values + (f" along {'xyz'[equations.axis]}" if equations.axis else "")


def conversions(equations: Equations) -> CheckOutcome:
    w = _states(equations)
    for method in (equations.conserved, equations.flux, equations.scales):
        if (count := len(_call(method, w))) != len(w):
            return False, f"{location(method)}: `{method.__name__}` returns {count} values for {len(w)} variables"
    errors = np.abs(_call(equations.primitive, _call(equations.conserved, w)) - w) / _sizes(equations)
    if not errors.max() < 1e-9:
        name = equations.variables[np.nan_to_num(errors, nan=np.inf).max(axis=1).argmax()]
        found = f"another {name} from primitive(conserved(w)), off by {errors.max():.0e} of its size"
        return failure(_at(equations, w, errors.max(axis=0)), found, "a term that only one of the two has")
    return True, f"primitive undoes conserved to {errors.max():.0e}"


def speeds(equations: Equations) -> CheckOutcome:
    widest = 1.0
    for along_axis, w, matrices in _lines(equations):
        exact = np.linalg.eigvals(matrices)
        slowest, fastest = _call(along_axis.speeds, w)
        size = np.abs(exact).max() or 1.0
        if (errors := np.abs(exact.imag).max(axis=1) / size).max() > 1e-3:
            cause = "a wrong sign in `flux`, or states that `is_physical` should refuse"
            found = "a flux with complex eigenvalues, which is not hyperbolic"
            return failure(_at(along_axis, w, errors), found, cause)
        low, high = exact.real.min(axis=1), exact.real.max(axis=1)
        if not (errors := np.maximum(slowest - low, high - fastest) / size).max() < SLACK:
            k = np.nan_to_num(errors, nan=np.inf).argmax()
            found = f"the speeds {slowest[k]:.4g} and {fastest[k]:.4g}, for waves from {low[k]:.4g} to {high[k]:.4g}"
            return failure(_at(along_axis, w, errors), found, "a wrong factor or sign in `speeds`, or in `flux`")
        widest = max(widest, np.abs([slowest, fastest]).max() / size)
    return True, f"they bound the flux's eigenvalues, and the fastest is {widest:.2f} times what it must be"


def waves(equations: Equations) -> CheckOutcome:
    if isinstance(equations, NavierStokes):  # its waves depend on the gas, and are checked with each reconstruction
        return None
    if not equations.offers("waves"):
        return True, "it gives none, so it is reconstructed variable by variable"
    sizes = _sizes(equations)[:, 0]
    for along_axis, w, matrices in _lines(equations):
        with interpreting():
            given = list(along_axis.waves(Vector(map(points, w))) or ())
        if len(given) != len(w):
            return False, f"{location(along_axis.waves)}: `waves` returns {len(given)} waves for {len(w)} variables"
        speed = _rows(wave[0] for wave in given).T
        left = np.array([_rows(wave[1]) for wave in given]).transpose(2, 0, 1) * sizes
        right = (np.array([_rows(wave[2]) for wave in given]) / sizes[:, None]).T
        misses = np.abs(matrices @ right - right * speed[:, None]).max(axis=1) / np.abs(right).max(axis=1)
        if not (errors := misses / (np.abs(matrices).max() or 1.0)).max() < SLACK:
            found = f"a wave, number {errors.max(axis=0).argmax() + 1}, that the flux does not carry at its speed"
            cause = "a wrong speed or right eigenvector, or one in the conserved variables"
            return failure(_at(along_axis, w, errors.max(axis=1)), found, cause)
        if not (errors := np.abs(right @ left - np.eye(len(w))).max(axis=(1, 2))).max() < 1e-9:
            cause = "a left eigenvector whose product with its own right one is not 1"
            found = "left eigenvectors that are not the inverse of the right ones"
            return failure(_at(along_axis, w, errors), found, cause)
    return True, "they are the flux's eigenvectors, and the left ones invert the right ones"


def mirror_symmetry(equations: Equations) -> CheckOutcome:
    """It only informs: a magnetic field is not mirrored as a velocity is, and is sound without walls."""
    if not equations.vectors:
        return None
    w = _states(equations)
    normals = [vector[0] for vector in equations.vectors]
    signs = np.array([[-1.0 if name in normals else 1.0] for name in equations.variables])
    flux = _call(equations.flux, w)
    mirrored = _call(equations.flux, signs * w)
    is_even = np.abs(mirrored + signs * flux).max() < 1e-9 * np.abs(flux).max()
    return True, "its flux is mirrored with its vectors" if is_even else "its flux has no mirror image, so use no walls"


def riemann_solution(equations: Equations) -> CheckOutcome:
    """Whatever its waves, a solution must hold what has flowed in from the two sides."""
    if not equations.offers("riemann"):
        return None
    left, right = _states(equations), _states(equations, seed=1)
    reach = 3 * max(np.abs(_call(equations.speeds, side)).max() for side in (left, right)) or 1.0
    sides = [_call(equations.conserved, side) for side in (left, right)]
    inflow = _call(equations.flux, left) - _call(equations.flux, right)
    rays = reach * np.linspace(-1, 1, 801)[1::2]
    held = np.mean(
        [_call(equations.conserved, _call(equations.riemann, left, right, np.full(STATES, ray))) for ray in rays], 0
    )
    errors = np.abs(held - 0.5 * (sum(sides) + inflow / reach)) / np.abs(sides).max(axis=(0, 2))[:, None]
    if not errors.max() < 5e-3:  # a jump lies anywhere between two rays
        given = f"{_at(equations, left, errors.max(axis=0))} against {_at(equations, right, errors.max(axis=0))}"
        return failure(given, "a solution that does not conserve", "a wrong shock speed, or a wrong middle state")
    return True, "its Riemann solution holds what flows in"


def diffusion(equations: Equations) -> CheckOutcome:
    """Small gradients along the line must decay, and no faster than the time step allows for."""
    if isinstance(equations, NavierStokes):
        equations = equations.filled_with(Gas(viscosity=0.1))
    if not equations.is_viscous:
        return None
    sizes = _sizes(equations)
    for along_axis, w, _ in _lines(equations):
        fluxes = [_diffusive_flux(along_axis, w, nudge) for nudge in STEP * sizes * np.eye(len(w))[:, :, None]]
        by_gradient = (np.array(fluxes) - _diffusive_flux(along_axis, w, 0 * w)).T / STEP
        rates = -np.linalg.eigvals(np.linalg.solve(_slopes(along_axis.conserved, w, sizes), by_gradient)).real
        with interpreting():
            declared = _rows([along_axis.largest_diffusivity(_variables(along_axis.flux, w))])[0]
        size = np.abs(rates).max() or 1.0
        if (errors := -rates.min(axis=1) / size).max() > 1e-3:
            return failure(_at(along_axis, w, errors), "a flux that makes gradients grow", "a wrong sign")
        if not (errors := (rates.max(axis=1) - declared) / size).max() < 1e-3:
            k = np.nan_to_num(errors, nan=np.inf).argmax()
            found = f"a `largest_diffusivity` of {declared[k]:.4g}, for a flux that has {rates[k].max():.4g}"
            return failure(_at(along_axis, w, errors), found, "a factor that only one of the two methods has")
    return True, "gradients decay, and `largest_diffusivity` bounds how fast"


def _diffusive_flux(equations: Equations, w: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The flux for some derivatives of the primitive variables along the line, with none across it."""
    state = _variables(equations.flux, w)
    level = _variables(equations.flux, 0 * w)
    others = [level] * (max(map(len, equations.vectors), default=3) - 1)
    after, before = (_call(equations.derived_values, w + side * 0.5 * slopes) for side in (1, -1))
    directions: Any = [_variables(equations.flux, slopes), *others]
    gradients = FaceGradients(directions, 0.0, Vector(map(points, after - before)), lambda function: function(state))  # type: ignore[arg-type]
    with interpreting():
        return _rows(equations.diffusive_flux(state, gradients))


def _against_numpy(**tables: Any) -> CheckOutcome:
    case = Case(
        grid={"x": [0, 1], "cells": 16}, boundary={"x": "periodic"}, time={"end": 1e9, "max_steps": 3}, **tables
    )
    with warnings.catch_warnings(action="ignore"):  # about the check's case, which is not the author's
        fast, slow = (igfw.run(case, compiled=compiled).final.to_dataarray().values for compiled in (True, False))
    error = float((np.abs(fast - slow) / np.maximum(np.abs(slow).max(axis=-1, keepdims=True), 1)).max())
    if not error < ROUND_OFF:
        cause = "code that asks what type its values are, keeps state between calls, or draws random numbers"
        return failure("three steps, compiled and not", f"results that differ by {error:.0e}", cause)
    return True, f"they differ by {error:.0e} after three steps of the default scheme"


def equations_run(equations: Equations) -> CheckOutcome:
    if isinstance(equations, NavierStokes):
        return _against_numpy(equations=equations, initial={"rho": "1 + 0.1*sin(2*pi*x)", "u": 0.3, "p": 1})
    sample = _rows(equations.sample())[:, 0]
    other = _states(equations)[:, 0]
    rows = zip(equations.variables, sample.tolist(), (0.2 * (other - sample)).tolist(), strict=True)
    return _against_numpy(equations=equations, initial={name: f"{w} + {size}*sin(pi*x)^2" for name, w, size in rows})


def _gas_states(eos: Any) -> tuple[Any, np.ndarray, np.ndarray]:
    """The law, with states around its sample. Some are far hotter or denser, as an ideal gas hides most mistakes."""
    gas = RealGas(Gas(eos=eos, gamma=1.3, gas_constant=0.7))
    random = np.random.default_rng(0)
    near = np.array(gas.sample)[:, None] * random.uniform(0.7, 1.4, (2, STATES))
    far = near * 10 ** np.array([random.uniform(-1, most, STATES) for most in (0.5, 4)])
    is_sound = np.all([_value(gas.eos.sound_speed, a * far[0], b * far[1]) > 0 for a, b in ((1.2, 0.8), (1, 1.2))], 0)
    rho, p = np.where(is_sound & (np.arange(STATES) % 4 > 0), far, near)
    return gas.eos, rho, p


def _value(method: Callable[..., Any], *arguments: np.ndarray) -> np.ndarray:
    return np.asarray(_call(lambda *values: [method(*values)], *arguments)[0])


def _partials(method: Callable[..., Any], rho: np.ndarray, p: np.ndarray) -> Iterator[np.ndarray]:
    for by_rho, by_p in ((STEP * rho, 0 * p), (0 * rho, STEP * p)):
        yield (_value(method, rho + by_rho, p + by_p) - _value(method, rho - by_rho, p - by_p)) / (2 * (by_rho + by_p))


def _worst(rho: np.ndarray, p: np.ndarray, errors: np.ndarray) -> tuple[str, int]:
    k = int(np.nan_to_num(errors, nan=np.inf).argmax())
    return f"rho = {rho[k]:.3g}, p = {p[k]:.3g}", k


def pressure_law(plugin: Any) -> CheckOutcome:
    eos, rho, p = _gas_states(plugin)
    again = _value(eos.pressure, rho, _value(eos.energy, rho, p))
    if not (errors := np.abs(again - p) / (p + rho * _value(eos.sound_speed, rho, p) ** 2)).max() < 1e-9:
        given, k = _worst(rho, p, errors)
        cause = "a term that only one of the two has, or an energy per unit volume where it is per unit mass"
        return failure(given, f"pressure(rho, energy(rho, p)) = {again[k]:.6g}", cause)
    return True, f"pressure undoes energy to {errors.max():.0e}"


def sound(plugin: Any) -> CheckOutcome:
    """Along an isentrope de = p dρ / ρ²."""
    eos, rho, p = _gas_states(plugin)
    by_rho, by_p = _partials(eos.energy, rho, p)
    exact = np.sqrt((p / rho**2 - by_rho) / by_p)
    given = _value(eos.sound_speed, rho, p)
    if not (errors := np.abs(given / exact - 1)).max() < SLACK:
        state, k = _worst(rho, p, errors)
        found = f"a speed of sound of {given[k]:.6g}, where the pressure law has {exact[k]:.6g}"
        return failure(state, found, "the ideal gas's formula, or a derivative at constant temperature")
    return True, f"it agrees with the pressure law to {errors.max():.0e}"


def warmth(plugin: Any) -> CheckOutcome:
    """There is an entropy only if (de/dv at constant T) = T (dp/dT at constant v) - p."""
    eos, rho, p = _gas_states(plugin)
    e_rho, e_p = _partials(eos.energy, rho, p)
    t_rho, t_p = _partials(eos.temperature, rho, p)
    temperature = _value(eos.temperature, rho, p)
    if not (is_sound := (temperature > 0) & (t_p / e_p > 0)).all():
        return failure(_worst(rho, p, 1.0 - is_sound)[0], "a temperature or a heat capacity below 0", "a wrong sign")
    mismatch = -(rho**2) * (e_rho - e_p * t_rho / t_p) + p - temperature / t_p
    errors = np.abs(mismatch) / (temperature / t_p + rho * p * e_p)
    if not errors.max() < 10 * SLACK:
        cause = "the ideal gas's p / (rho R), beside the energy of another"
        return failure(_worst(rho, p, errors)[0], "a temperature with which the energy allows no entropy", cause)
    return True, "it rises with the energy, and agrees with it as Maxwell's relation asks"


def eos_run(plugin: Any) -> CheckOutcome:
    rho, p = RealGas(Gas(eos=plugin)).sample
    return _against_numpy(gas={"eos": plugin}, initial={"rho": f"{rho}*(1 + 0.1*sin(2*pi*x))", "p": f"{p}*(1 + x/9)"})


LAW_CHECKS: dict[str, dict[str, Callable[[Any], CheckOutcome]]] = {
    "equations": {
        "conversions": conversions,
        "speeds": speeds,
        "waves": waves,
        "diffusion": diffusion,
        "mirror symmetry": mirror_symmetry,
        "Riemann solution": riemann_solution,
        "compiled against NumPy": equations_run,
    },
    "eos": {
        "conversions": pressure_law,
        "speed of sound": sound,
        "temperature": warmth,
        "compiled against NumPy": eos_run,
    },
}
