# For editors and type checkers: the names that `igfw` imports on first use, from the core or through a hook.
from igfw_plugins.engines.differentiable.api import differentiable as differentiable
from igfw_plugins.input.plugin_files.loading import load_plugins as load_plugins
from igfw_plugins.output.results.result import Result as Result
from igfw_plugins.output.results.result import open as open
from igfw_plugins.output.results.running import resume as resume
from igfw_plugins.output.results.running import run as run
from igfw_tools.analysis.export import export as export
from igfw_tools.figures.plot import plot as plot
from igfw_tools.studies.assessment.study import assess as assess
from igfw_tools.studies.compare import compare as compare
from igfw_tools.studies.converge import converge as converge
from igfw_tools.studies.spectrum import spectrum as spectrum
from igfw_tools.studies.stress import stress as stress
from igfw_tools.studies.tune import tune as tune

from .case.model import Case as Case
from .registry.finding import register as register
from .stepping.simulation import Simulation as Simulation
