"""What engines, geometries, observers and tools may import beside `igfw.plugin`. See docs/extending.md.

These names are provisional: unlike those of `igfw` and `igfw.plugin`, they may change in a later release.
"""

from igfw import defaults
from igfw._version import VERSION
from igfw.blame import blaming_plugins, explain, location
from igfw.case.arrays import open_netcdf
from igfw.case.exact import exact_solution, has_exact_end
from igfw.case.grid import Block, Grid, Slabs, outer_faces, parse_cells
from igfw.case.initial import assigned_slabs, initial_slabs, is_self_contained
from igfw.case.interpolation import resampled
from igfw.case.model import Case
from igfw.case.overrides import dotted, parse_settings
from igfw.case.probing import symbolic_line, symbolic_state
from igfw.case.problem import problem_of, start_digest
from igfw.case.reading import locate, named_cases, parse_toml, read_text, read_toml
from igfw.case.scheme import telling_names
from igfw.case.sections import AUTO
from igfw.case.variables import Variable
from igfw.cli.displays import show_case
from igfw.cli.progress import Meter
from igfw.errors import brief, unknown
from igfw.files import slug, starts_with, user_path, write_output, write_whole
from igfw.flags import FLAGS, SchemeFlags, given_flags
from igfw.interfaces.base import declares
from igfw.interfaces.integrator import stages
from igfw.interfaces.returns import at_cell, expect_value, ghost_state
from igfw.interfaces.source import Surroundings, surrounded_by
from igfw.physics.model import Physics
from igfw.physics.state import primitive_names
from igfw.registry.finding import KINDS, PYTHON, Entry, registry
from igfw.registry.groups import PluginWarning
from igfw.registry.notation import format_value, parse_choice, parse_value, split_choices
from igfw.results import folder, netcdf
from igfw.results.folder import locked
from igfw.results.result import NO_BOUNDARIES, Result, bare_case, folder_of, load_frame, open
from igfw.runs.driver import RUNS, Conduct, go_on, start
from igfw.runs.loop import Watcher
from igfw.runs.signals import Stopped, StopRequest, deferring_signals
from igfw.schema import Table, profiles_of, real, spelling, under, with_profiles
from igfw.solver.aptitude import check_aptitude
from igfw.solver.doubts import idle_parts, opening_doubts
from igfw.solver.fingerprint import fingerprint, traced
from igfw.solver.fourier import AMPLITUDE, BETA, MACH, largest_cfl, symbol, transfer
from igfw.solver.progress import Progress
from igfw.solver.resources import check_memory, in_units, memory_needed
from igfw.solver.sampling import Sampler
from igfw.solver.simulation import Simulation, snapshot
from igfw.solver.sources import source_rate
from igfw.solver.stepper import Stepper
from igfw.values.lane import Lane, number
from igfw.values.line import ArrayLine
from igfw.values.points import points
from igfw.values.vector import each, flatten
from igfw.values.walk import post_order
from igfw_plugins.engines.graph import tidy
from igfw_plugins.engines.machine import cores, memory_available
from igfw_plugins.engines.mpi.ranks import Ranks
from igfw_plugins.engines.native.llvm import target
from igfw_plugins.engines.native.memory import Port
