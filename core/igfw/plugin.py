"""Everything that a plugin may import. See docs/how-to/write-a-plugin.md."""

from typing import TYPE_CHECKING, Any

from .case.scheme import Scheme
from .interfaces.base import Plugin, part
from .interfaces.boundary import Boundary
from .interfaces.convection import Convection, mirrored_at_walls
from .interfaces.correction import Correction
from .interfaces.detector import Detector
from .interfaces.engine import Engine
from .interfaces.equations import Equations, FaceGradients
from .interfaces.filter import Filter
from .interfaces.format import Format
from .interfaces.gradient import Gradient
from .interfaces.initial import Initial
from .interfaces.integrator import Change, Integrator
from .interfaces.limiter import Limited, Limiter
from .interfaces.observer import Observer
from .interfaces.quantity import Quantity
from .interfaces.reconstruction import Faces, Reconstruction
from .interfaces.returns import checked
from .interfaces.riemann import RiemannSolver
from .interfaces.sensor import Sensor
from .interfaces.source import Source
from .interfaces.state import Conserved, Flux, State
from .interfaces.viscous import ViscousFlux
from .registry.groups import provided as _provided
from .registry.hooks import hookimpl
from .registry.named import API_VERSION
from .schema import Profile, Profiles
from .values.functions import (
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
from .values.line import Line
from .values.value import Condition, Value
from .values.vector import Vector

if TYPE_CHECKING:
    from ._plugin_names import *

_OWN = [name for name in dir() if not name.startswith("_") and name not in ("Any", "TYPE_CHECKING")]


def __getattr__(name: str) -> Any:
    return _provided(__name__, name, _OWN)
