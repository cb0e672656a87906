"""The core's helpers that the built-in plugins and tools use. They are private, and may change in any release.

None of them is a way into a run: those are the hooks, whose interfaces are in `igfw.plugin` and `igfw.provisional`.
"""

from typing import Any

from . import defaults
from ._version import VERSION
from .case.boundaries import SIDES, Piece
from .case.formats import FORMAT_VERSION
from .case.grid import Slabs, parse_cells
from .case.limits import is_stored_case, limit_count
from .case.model import upgraded_tables
from .case.overrides import as_settings, dotted, parse_settings
from .case.reading import decode, locate, named_cases, parse_toml, read_text, read_toml
from .case.scheme import CHOOSING, PARTS, is_whole_scheme, telling_names, telling_parts
from .case.sections import AUTO
from .context import holding
from .defaults import PACKAGE
from .discretisation.edges import PIECE, WALL, Channels, GridSide
from .discretisation.faces import extent_names, inviscid_flux
from .discretisation.layout import GRADIENTS, earlier
from .discretisation.line_pass import LinePass
from .discretisation.sweep import Sweep, SweepPlace, plugin_rate
from .errors import MissingGroup, Stopped, TraceError, Unsuited, brief, unknown
from .expression import COORDINATES, Function
from .flags import FLAGS, SchemeFlags, given_flags
from .interfaces.base import declares
from .interfaces.equations import Parts, with_variables
from .interfaces.integrator import Stage, amplification, butcher_rows, new_state, stability_interval, stages
from .interfaces.physics import Physics, for_each_variable, is_allowed, outermost_speeds
from .interfaces.reconstruction import per_variable
from .interfaces.returns import at_cell, expect, expect_value, ghost_state, refusal
from .interfaces.state import VELOCITIES
from .interfaces.variable_layout import VariableLayout, arguments_in_hand, flow_in
from .registry.finding import KINDS, PYTHON, Entry, classes_in, registry
from .registry.groups import Group, PluginWarning, groups, html_from_group
from .registry.groups import provided as _provided
from .registry.notation import format_value, parse_choice, parse_value, split_choices
from .schema import (
    Scope,
    Table,
    as_source,
    known_keys,
    one_or_named,
    profiles_of,
    real,
    scope,
    spelling,
    under,
    user_path,
    with_profiles,
    within,
)
from .stepping.control import Controllers
from .stepping.failures import failure, step_remedy
from .stepping.simulation import as_dataset, snapshot
from .stepping.stages import COUNTED, Stages, StepInHand, moment_in_step
from .stepping.stepper import reserved, step_controllers
from .stepping.time_step import TimeStep
from .tracebacks import (
    BUILT_IN_PACKAGES,
    authors_line,
    explain,
    is_installed,
    is_library_module,
    locating_plugin_errors,
    location,
)
from .values.functions import at_one_cell

_OWN = [name for name in dir() if not name.startswith("_") and name != "Any"]


def __getattr__(name: str) -> Any:
    return _provided(__name__, name, _OWN)
