"""What engines, geometries, observers and tools may import beside `igfw.plugin`. See docs/extending.md.

These names are provisional: unlike those of `igfw` and `igfw.plugin`, they may change in a later release.
"""

from typing import Any

from . import defaults
from ._version import VERSION
from .case.boundaries import SIDES, Piece
from .case.grid import Block, Grid, Slabs, outer_faces, parse_cells
from .case.model import Case
from .case.overrides import as_settings, dotted, parse_settings
from .case.reading import locate, named_cases, parse_toml, read_text, read_toml
from .case.scheme import telling_names
from .case.sections import AUTO
from .case.symbols import inputs_of, symbolic_line, symbolic_state
from .case.tables import CaseTable, check_names
from .discretisation.edges import Edge, ghost_with_scalars, turned_inward
from .discretisation.executor import Totals, choose_engine
from .discretisation.faces import inviscid_flux, viscous_flux
from .discretisation.layout import GRADIENTS, NEXT, NOW, Layout
from .discretisation.line_pass import Along, Padded
from .discretisation.ranks import INTERRUPTIONS, Components, Fields, Ranks, find_ranks
from .discretisation.sweep import FORCE
from .errors import MissingGroup, Stopped, TraceError, brief, unknown
from .flags import FLAGS, SchemeFlags, given_flags
from .interfaces.base import declares
from .interfaces.engine import Workspace
from .interfaces.integrator import stages
from .interfaces.observer import Saved
from .interfaces.passes import ALL, Access, Field, Outcome, Pass, Region, line_order
from .interfaces.returns import at_cell, expect_value, ghost_state
from .interfaces.source import Surroundings, surrounded_by
from .interfaces.state import VELOCITIES, primitive_names
from .registry.finding import KINDS, PYTHON, Entry, registry
from .registry.groups import PluginWarning, groups
from .registry.groups import provided as _provided
from .registry.notation import format_value, parse_choice, parse_value, split_choices
from .schema import Table, profiles_of, real, spelling, under, user_path, with_profiles
from .stepping.progress import Progress
from .stepping.run import Run
from .stepping.simulation import RunOptions, Simulation, as_dataset, snapshot
from .stepping.stepper import Stepper, reserved
from .tracebacks import explain, is_library_module, locating_plugin_errors, location
from .values import functions
from .values.lane import MASK_OPS, Data, Lane, Port, number
from .values.line import ArrayLine, Scan, TracedLine
from .values.points import Points, interpreting, is_interpreted, points
from .values.vector import each, flatten, refill
from .values.walk import post_order


def __getattr__(name: str) -> Any:
    return _provided(__name__, name, [])
