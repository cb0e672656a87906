"""Everything that a plugin may import. See docs/plugins.md."""

from .case.scheme import Scheme
from .interfaces.base import Plugin, part
from .interfaces.boundary import Boundary
from .interfaces.convection import Convection, mirrored_at_walls, physical_faces
from .interfaces.correction import Correction
from .interfaces.filter import Filter
from .interfaces.gradient import Gradient
from .interfaces.integrator import Change, Integrator
from .interfaces.limiter import Limited, Limiter
from .interfaces.quantity import Quantity
from .interfaces.reconstruction import (
    DifferenceReconstruction,
    Faces,
    Reconstruction,
    Stencil,
    StencilReconstruction,
    Steps,
    System,
    Variables,
)
from .interfaces.returns import checked
from .interfaces.riemann import RiemannSolver
from .interfaces.sensor import Sensor
from .interfaces.source import Source, domain_mean, other_rates, position, time_step
from .interfaces.viscous import ViscousFlux
from .lanes.functions import (
    arctan,
    cos,
    erf,
    exp,
    floor,
    iterate,
    log,
    log10,
    maximum,
    minimum,
    minmod,
    rarely,
    shift,
    sign,
    sin,
    sqrt,
    tanh,
    where,
)
from .lanes.kernel import kernel
from .lanes.line import Line
from .lanes.pentadiagonal import WideRow, solve_pentadiagonal
from .lanes.tridiagonal import Row, solve_tridiagonal
from .lanes.value import Condition, Value
from .lanes.vector import Vector
from .physics.fluids import mixed
from .physics.gas import (
    Gas,
    body_force,
    conserved,
    entropy,
    euler_flux,
    internal_energy,
    pressure_flux,
    primitive,
    roe_average,
    scales,
    sound_speed,
    stiffened,
    stress_flux,
    temperature,
    viscosity,
    wave_speeds,
)
from .physics.riemann import behind_wave, exact_riemann
from .physics.state import Conserved, Flux, State, is_physical
from .physics.waves import PrimitiveWaves, RoeWaves
from .registry.hooks import hookimpl
from .registry.named import API_VERSION
from .schema import Profile, Profiles

__all__ = [
    "API_VERSION",
    "Boundary",
    "Change",
    "Condition",
    "Conserved",
    "Convection",
    "Correction",
    "DifferenceReconstruction",
    "Faces",
    "Filter",
    "Flux",
    "Gas",
    "Gradient",
    "Integrator",
    "Limited",
    "Limiter",
    "Line",
    "Plugin",
    "PrimitiveWaves",
    "Profile",
    "Profiles",
    "Quantity",
    "Reconstruction",
    "RiemannSolver",
    "RoeWaves",
    "Row",
    "Scheme",
    "Sensor",
    "Source",
    "State",
    "Stencil",
    "StencilReconstruction",
    "Steps",
    "System",
    "Value",
    "Variables",
    "Vector",
    "ViscousFlux",
    "WideRow",
    "arctan",
    "behind_wave",
    "body_force",
    "checked",
    "conserved",
    "cos",
    "domain_mean",
    "entropy",
    "erf",
    "euler_flux",
    "exact_riemann",
    "exp",
    "floor",
    "hookimpl",
    "internal_energy",
    "is_physical",
    "iterate",
    "kernel",
    "log",
    "log10",
    "maximum",
    "minimum",
    "minmod",
    "mirrored_at_walls",
    "mixed",
    "other_rates",
    "part",
    "physical_faces",
    "position",
    "pressure_flux",
    "primitive",
    "rarely",
    "roe_average",
    "scales",
    "shift",
    "sign",
    "sin",
    "solve_pentadiagonal",
    "solve_tridiagonal",
    "sound_speed",
    "sqrt",
    "stiffened",
    "stress_flux",
    "tanh",
    "temperature",
    "time_step",
    "viscosity",
    "wave_speeds",
    "where",
]
