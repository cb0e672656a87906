"""What engines, geometries, observers and tools may import beside `igfw.plugin`. See docs/extending.md.

These names are provisional: unlike those of `igfw` and `igfw.plugin`, they may change in a later release.
"""

from typing import Any

from . import blame, defaults
from ._version import VERSION
from .blame import blaming_plugins, explain, location
from .case.arrays import open_netcdf
from .case.exact import exact_solution, has_exact_end
from .case.grid import Block, Grid, Slabs, outer_faces, parse_cells
from .case.initial import assigned_slabs, initial_slabs, is_self_contained
from .case.interpolation import resampled
from .case.model import Case
from .case.overrides import dotted, parse_settings
from .case.probing import symbolic_line, symbolic_state
from .case.problem import problem_of, start_digest
from .case.reading import locate, named_cases, parse_toml, read_text, read_toml
from .case.scheme import telling_names
from .case.sections import AUTO
from .case.variables import Variable
from .cli.displays import show_case
from .cli.progress import Meter
from .errors import TraceError, brief, unknown
from .files import slug, starts_with, user_path, write_output, write_whole
from .flags import FLAGS, SchemeFlags, given_flags
from .interfaces.base import declares
from .interfaces.engine import Workspace
from .interfaces.integrator import stages
from .interfaces.passes import ALL, Field, Outcome, Pass, Region, line_order
from .interfaces.returns import at_cell, expect_value, ghost_state
from .interfaces.source import Surroundings, surrounded_by
from .physics.model import Physics
from .physics.state import primitive_names
from .registry.finding import KINDS, PYTHON, Entry, registry
from .registry.groups import PluginWarning
from .registry.groups import provided as _provided
from .registry.notation import format_value, parse_choice, parse_value, split_choices
from .results import folder, netcdf
from .results.folder import locked
from .results.result import NO_BOUNDARIES, Result, bare_case, folder_of, load_frame, open
from .runs.driver import RUNS, Conduct, go_on, start
from .runs.loop import Watcher
from .runs.signals import Stopped, StopRequest, deferring_signals
from .schema import Table, profiles_of, real, spelling, under, with_profiles
from .solver.aptitude import check_aptitude
from .solver.doubts import idle_parts, opening_doubts
from .solver.executor import choose_engine
from .solver.faces import inviscid_flux, viscous_flux
from .solver.fourier import AMPLITUDE, BETA, MACH, largest_cfl, symbol, transfer
from .solver.layout import Layout
from .solver.progress import Progress
from .solver.ranks import INTERRUPTIONS, Components, Fields, Ranks
from .solver.sampling import Sampler
from .solver.simulation import Simulation, snapshot
from .solver.sources import Setting, source_rate
from .solver.stepper import Stepper, reserved
from .values import functions
from .values.lane import MASK_OPS, Data, Lane, Port, number
from .values.line import ArrayLine, Scan, TracedLine
from .values.points import Points, interpreting, is_interpreted, points
from .values.vector import each, flatten, refill
from .values.walk import post_order


def __getattr__(name: str) -> Any:
    return _provided(__name__, name, [])
