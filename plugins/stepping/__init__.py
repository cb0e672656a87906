"""The group `time-step`: automatic steps, steps that meet a tolerance, and steps that follow expressions in t."""

from __future__ import annotations

from typing import TYPE_CHECKING

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Case, Simulation
    from igfw.provisional import CaseTable, Courant, Operator, Role, StepController

igfw_requires = ("equations",)


@hookimpl
def igfw_courant_limits(case: Case) -> Courant:
    from .automatic import courant_limits

    return courant_limits(case)


@hookimpl
def igfw_terms(case: Case) -> list[Role]:
    from .tolerance import ToleranceKey

    if not case.table(ToleranceKey).tolerance:
        return []
    from .step_error import StepError

    return [StepError(case)]


@hookimpl
def igfw_set_up(simulation: Simulation) -> None:
    if simulation.case.scheme.integrator.order == 1 and len(simulation.stepper.layout.method) == 1:
        from .one_stage import one_stage_warnings

        for message in one_stage_warnings(simulation.stepper):
            simulation.warn(message)


@hookimpl
def igfw_step_controllers(case: Case, operator: Operator) -> list[StepController]:
    from igfw_plugins.support.expressions.timed import timed_expressions

    from .tolerance import ToleranceKey

    controllers: list[StepController] = []
    if watched := timed_expressions(operator):
        from .look_ahead import LookAhead

        controllers.append(LookAhead(watched, may_halve=case.fixed_dt is None))
    if case.table(ToleranceKey).tolerance:
        from .error_control import ErrorControl

        controllers.append(ErrorControl(case.scheme.integrator.order))
    return controllers


@hookimpl
def igfw_tables() -> list[type[CaseTable]]:
    from .corrections import SwitchCorrections
    from .tolerance import ToleranceKey

    return [ToleranceKey, SwitchCorrections]
