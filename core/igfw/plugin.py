"""Everything that a plugin may import. See docs/plugins.md."""

from typing import TYPE_CHECKING, Any

from igfw.case.scheme import Scheme
from igfw.interfaces.base import Plugin, part
from igfw.interfaces.boundary import Boundary
from igfw.interfaces.convection import Convection, mirrored_at_walls, physical_faces
from igfw.interfaces.correction import Correction
from igfw.interfaces.engine import Engine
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
from igfw.interfaces.state import Conserved, Flux, State, is_physical
from igfw.interfaces.viscous import ViscousFlux
from igfw.registry.groups import provided as _provided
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
from igfw_plugins.equations.fluids import mixed
from igfw_plugins.equations.relations import (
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
from igfw_plugins.equations.riemann import behind_wave, exact_riemann
from igfw_plugins.equations.waves import PrimitiveWaves, RoeWaves

if TYPE_CHECKING:
    from ._plugin_names import *

_OWN = [name for name in dir() if not name.startswith("_") and name not in ("Any", "TYPE_CHECKING")]


def __getattr__(name: str) -> Any:
    return _provided(__name__, name, _OWN)
