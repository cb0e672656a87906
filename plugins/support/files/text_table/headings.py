"""igfw's names for what the headings of columns say."""

from __future__ import annotations

import re

ABSCISSAS = ("x", "y", "z", "time", "k")
_SYNONYMS = {
    "rho": "density dens ρ \\rho",
    "p": "pressure pres press",
    "u": "velocity vel vx ux velx vel1 x_velocity velocity_x velocity_u velocity:0",
    "v": "vy uy vely vel2 y_velocity velocity_y velocity_v velocity:1",
    "w": "vz uz velz vel3 z_velocity velocity_z velocity_w velocity:2",
    "x": "position x1v x_coordinate points:0",
    "y": "x2v y_coordinate points:1",
    "z": "x3v z_coordinate points:2",
    "time": "t",
    "temperature": "temp",
    "k": "wavenumber",
}
_NAMES = {synonym: name for name, synonyms in _SYNONYMS.items() for synonym in synonyms.split()}
VARIABLES = ("rho", "u", "v", "w", "p", "temperature")
_UNITS = re.compile(r"(?<=[\w\"'$])\s*(\[[^\]]*\]|\([^)]*\))")


def without_units(heading: str) -> str:
    return _UNITS.sub("", heading)


def usual_name(heading: str) -> str:
    """igfw's name for what a column's heading says."""
    name = without_units(heading).strip(" \t\"'$")
    name = "temperature" if name == "T" else re.sub(r"[\s-]+", "_", name.lower())
    return _NAMES.get(name, name)
