"""Everything that a plugin may import. See docs/plugins.md."""

from igfw.case.scheme import Scheme
from igfw.interfaces.base import Plugin, part
from igfw.interfaces.boundary import Boundary
from igfw.interfaces.convection import Convection, mirrored_at_walls, physical_faces
from igfw.interfaces.correction import Correction
from igfw.interfaces.filter import Filter
from igfw.interfaces.gradient import Gradient
from igfw.interfaces.integrator import Change, Integrator
from igfw.interfaces.limiter import Limited, Limiter
from igfw.interfaces.quantity import Quantity
from igfw.interfaces.reconstruction import (
    DifferenceReconstruction,
    Faces,
    Reconstruction,
    Stencil,
    StencilReconstruction,
    Steps,
    System,
    Variables,
)
from igfw.interfaces.returns import checked
from igfw.interfaces.riemann import RiemannSolver
from igfw.interfaces.sensor import Sensor
from igfw.interfaces.source import Source, domain_mean, other_rates, position, time_step
from igfw.interfaces.viscous import ViscousFlux
from igfw.physics.fluids import mixed
from igfw.physics.gas import (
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
from igfw.physics.riemann import behind_wave, exact_riemann
from igfw.physics.state import Conserved, Flux, State, is_physical
from igfw.physics.waves import PrimitiveWaves, RoeWaves
from igfw.registry.hooks import hookimpl
from igfw.registry.named import API_VERSION
from igfw.schema import Profile, Profiles
from igfw.values.functions import (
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
from igfw.values.line import Line
from igfw.values.pentadiagonal import WideRow, solve_pentadiagonal
from igfw.values.tridiagonal import Row, solve_tridiagonal
from igfw.values.value import Condition, Value
from igfw.values.vector import Vector
from igfw_plugins.engines.kernels.kernel import kernel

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
