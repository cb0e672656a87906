"""What engines, geometries, observers and tools may import beside `igfw.plugin`. See docs/extending.md.

These names are provisional: unlike those of `igfw` and `igfw.plugin`, they may change in a later release.
"""

from typing import Any

from igfw import defaults
from igfw import tracebacks as blame
from igfw._version import VERSION
from igfw.case.grid import Block, Grid, Slabs, outer_faces, parse_cells
from igfw.case.model import Case
from igfw.case.overrides import dotted, parse_settings
from igfw.case.reading import locate, named_cases, parse_toml, read_text, read_toml
from igfw.case.scheme import telling_names
from igfw.case.sections import AUTO
from igfw.case.symbols import symbolic_line, symbolic_state
from igfw.discretisation.executor import choose_engine
from igfw.discretisation.faces import inviscid_flux, viscous_flux
from igfw.discretisation.layout import Layout
from igfw.discretisation.ranks import INTERRUPTIONS, Components, Fields, Ranks
from igfw.errors import TraceError, brief, unknown
from igfw.files import slug, starts_with, user_path, write_output, write_whole
from igfw.flags import FLAGS, SchemeFlags, given_flags
from igfw.interfaces.base import declares
from igfw.interfaces.engine import Workspace
from igfw.interfaces.integrator import stages
from igfw.interfaces.passes import ALL, Field, Outcome, Pass, Region, line_order
from igfw.interfaces.returns import at_cell, expect_value, ghost_state
from igfw.interfaces.source import Surroundings, surrounded_by
from igfw.interfaces.state import primitive_names
from igfw.registry.finding import KINDS, PYTHON, Entry, registry
from igfw.registry.groups import PluginWarning
from igfw.registry.groups import provided as _provided
from igfw.registry.notation import format_value, parse_choice, parse_value, split_choices
from igfw.schema import Table, profiles_of, real, spelling, under, with_profiles
from igfw.stepping.progress import Progress
from igfw.stepping.run import Watcher
from igfw.stepping.simulation import Simulation, snapshot
from igfw.stepping.stepper import Stepper, reserved
from igfw.tracebacks import blaming_plugins, explain, location
from igfw.values import functions
from igfw.values.lane import MASK_OPS, Data, Lane, Port, number
from igfw.values.line import ArrayLine, Scan, TracedLine
from igfw.values.points import Points, interpreting, is_interpreted, points
from igfw.values.vector import each, flatten, refill
from igfw.values.walk import post_order
from igfw_plugins.equations.compatibility import check_aptitude
from igfw_plugins.equations.euler import Physics
from igfw_plugins.exact.solution import exact_solution, has_exact_end
from igfw_plugins.initial.arrays import open_netcdf
from igfw_plugins.initial.interpolation import resampled
from igfw_plugins.initial.state import assigned_slabs, initial_slabs, is_self_contained
from igfw_plugins.observers.cautions import idle_parts, opening_doubts
from igfw_plugins.results import folder, netcdf
from igfw_plugins.results.folder import locked
from igfw_plugins.results.result import NO_BOUNDARIES, Result, bare_case, folder_of, load_frame, open
from igfw_plugins.results.running import RUNS, Conduct, go_on, start
from igfw_plugins.results.sampling import Sampler
from igfw_plugins.results.signals import Stopped, StopRequest, deferring_signals
from igfw_plugins.results.variables import Variable
from igfw_plugins.sources.term import Setting, source_rate
from igfw_plugins.time_step.fourier import AMPLITUDE, BETA, MACH, largest_cfl, symbol, transfer
from igfw_tools.analysis.problem import problem_of, start_digest
from igfw_tools.terminal.display import show_case
from igfw_tools.terminal.progress import Meter


def __getattr__(name: str) -> Any:
    return _provided(__name__, name, [])
