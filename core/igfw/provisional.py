"""The interfaces for tables, terms, meshes, step controllers, engines and observers. See docs/how-to/extending.md.

These names are provisional: unlike those of `igfw` and `igfw.plugin`, they may change in a later release.
"""

from .case.grid import Block, Grid
from .case.mesh import CellMetric, FaceMetric, IrregularFaces, Mesh, MeshLayer, Spacing
from .case.tables import CaseTable, PluginList
from .discretisation.executor import Executor, Report, Totals, choose_engine
from .discretisation.inputs import InnerWalls, LineInput, SideInput, SideTerm, TimeInput
from .discretisation.layout import NEXT, NOW, Courant, Layout
from .discretisation.operator import Operator
from .discretisation.ranks import INTERRUPTIONS, Components, Fields, Ranks, find_ranks
from .discretisation.roles import Phase, Role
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
from .expression import Expression
from .interfaces.engine import Workspace
from .interfaces.observer import Checkpointed, HasLandings, Loads, Records, Reports, Saved, SetsUp, Turn
from .interfaces.passes import ALL, Access, Field, Outcome, Pass, Port, Region, Runner, line_order
from .registry.finding import Deferred
from .stepping.control import Attempt, ControlState, StepController, StepRefused
from .stepping.progress import Progress
from .stepping.run import Run
from .stepping.simulation import RunOptions
from .stepping.stepper import Stepper
from .values.functions import rounded
from .values.line import Step
from .values.points import Points, points
from .values.value import Data, Symbol
from .values.vector import each, flatten, refill

__all__ = [name for name in dir() if not name.startswith("_")]
