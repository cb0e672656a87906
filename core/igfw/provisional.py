"""What engines, geometries, observers and tools may import beside `igfw.plugin`. See docs/extending.md.

These names are provisional: unlike those of `igfw` and `igfw.plugin`, they may change in a later release.
"""

from typing import Any

from . import defaults
from ._version import VERSION
from .case.boundaries import SIDES, Piece
from .case.formats import FORMAT_VERSION
from .case.grid import Block, Grid, Slabs, parse_cells
from .case.limits import is_stored_case, limit_count
from .case.mesh import CellMetric, FaceMetric, IrregularFaces, Mesh, MeshLayer, Spacing
from .case.model import upgraded_tables
from .case.overrides import as_settings, dotted, parse_settings
from .case.reading import decode, locate, named_cases, parse_toml, read_text, read_toml
from .case.scheme import CHOOSING, PARTS, is_whole_scheme, telling_names, telling_parts
from .case.sections import AUTO
from .case.tables import CaseTable, PluginList
from .context import holding
from .defaults import PACKAGE
from .discretisation.edges import PIECE, SEALED, WALL, Channels, GridSide
from .discretisation.executor import Executor, Report, Totals, choose_engine
from .discretisation.faces import extent_names, inviscid_flux
from .discretisation.inputs import InnerWalls, LineInput, SideInput, SideTerm, TimeInput
from .discretisation.layout import GRADIENTS, NEXT, NOW, Courant, Layout, earlier
from .discretisation.line_pass import LinePass
from .discretisation.operator import Operator
from .discretisation.ranks import INTERRUPTIONS, Components, Fields, Ranks, find_ranks
from .discretisation.roles import Phase, Role
from .discretisation.sweep import Sweep, SweepPlace, plugin_rate
from .discretisation.terms import (
    DiffusionLimit,
    DiffusionRates,
    FluxTerm,
    Monitor,
    NonconservativeTerm,
    OnLine,
    Term,
    Update,
    UpdateTerm,
)
from .discretisation.work import FinishedStage, Memory, SplitStep, StageCheck, StageWork, StepMeasure
from .errors import MissingGroup, Stopped, TraceError, Unsuited, brief, unknown
from .expression import COORDINATES, Expression, Function
from .flags import FLAGS, SchemeFlags, given_flags
from .interfaces.base import declares
from .interfaces.engine import Workspace
from .interfaces.equations import Parts, with_variables
from .interfaces.integrator import Stage, amplification, butcher_rows, new_state, stability_interval, stages
from .interfaces.observer import Checkpointed, HasLandings, Loads, Records, Reports, Saved, SetsUp, Turn
from .interfaces.passes import ALL, Access, Field, Outcome, Pass, Port, Region, Runner, line_order
from .interfaces.physics import Physics, for_each_variable, is_allowed, outermost_speeds
from .interfaces.reconstruction import per_variable
from .interfaces.returns import at_cell, expect, expect_value, ghost_state, refusal
from .interfaces.state import VELOCITIES
from .interfaces.variable_layout import VariableLayout, arguments_in_hand, flow_in
from .registry.finding import KINDS, PYTHON, Deferred, Entry, classes_in, registry
from .registry.groups import Group, PluginWarning, groups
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
from .stepping.control import Attempt, Controllers, ControlState, StepController, StepRefused
from .stepping.failures import failure, step_remedy
from .stepping.progress import Progress
from .stepping.run import Run
from .stepping.simulation import RunOptions, as_dataset, snapshot
from .stepping.stages import COUNTED, Stages, StepInHand, moment_in_step
from .stepping.stepper import Stepper, reserved, step_controllers
from .stepping.time_step import AT_EVERY_STAGE, TimeStep
from .tracebacks import authors_line, explain, is_installed, is_library_module, locating_plugin_errors, location
from .values.functions import at_one_cell, rounded
from .values.line import Step
from .values.points import Points, points
from .values.value import Data, Symbol
from .values.vector import each, flatten, refill

_OWN = [name for name in dir() if not name.startswith("_") and name != "Any"]


def __getattr__(name: str) -> Any:
    return _provided(__name__, name, _OWN)
