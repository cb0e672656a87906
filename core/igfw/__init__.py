"""Compressible flow on Cartesian grids, where every numerical ingredient is a plugin.

This module, `igfw.plugin` and `igfw.testing` are the public API; everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from igfw._version import VERSION as __version__
from igfw.errors import IgfwError, InputError, PluginError, RunFailed

if TYPE_CHECKING:
    from igfw.case.model import Case
    from igfw.registry.finding import load_plugins, register
    from igfw.results.result import Result, open
    from igfw.runs.driver import resume, run
    from igfw.solver.simulation import Simulation
    from igfw_tools.analysis.export import export
    from igfw_tools.figures.plot import plot
    from igfw_tools.studies.compare import compare
    from igfw_tools.studies.converge import converge
    from igfw_tools.studies.spectrum import spectrum
    from igfw_tools.studies.stress import stress

# Imported on first use, which keeps `igfw --help` quick.
_HOMES = {
    "Case": "igfw.case.model",
    "Result": "igfw.results.result",
    "Simulation": "igfw.solver.simulation",
    "compare": "igfw_tools.studies.compare",
    "converge": "igfw_tools.studies.converge",
    "export": "igfw_tools.analysis.export",
    "load_plugins": "igfw.registry.finding",
    "open": "igfw.results.result",
    "plot": "igfw_tools.figures.plot",
    "register": "igfw.registry.finding",
    "resume": "igfw.runs.driver",
    "run": "igfw.runs.driver",
    "spectrum": "igfw_tools.studies.spectrum",
    "stress": "igfw_tools.studies.stress",
}

__all__ = [
    "Case",
    "IgfwError",
    "InputError",
    "PluginError",
    "Result",
    "RunFailed",
    "Simulation",
    "__version__",
    "compare",
    "converge",
    "export",
    "load_plugins",
    "open",
    "plot",
    "register",
    "resume",
    "run",
    "spectrum",
    "stress",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'igfw' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
