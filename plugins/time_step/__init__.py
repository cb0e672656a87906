"""The group `time-step`: automatic and controlled steps, and checks that a step is neither too long nor too short."""

from typing import Any

from igfw import hookimpl


@hookimpl
def igfw_names() -> dict[str, str]:
    return {"igfw.provisional.courant_limits": f"{__name__}.automatic:courant_limits"}


@hookimpl
def igfw_terms(case: Any) -> list[Any]:
    from igfw.provisional import stages

    from .collapse import CollapseCheck
    from .look_ahead import LookAhead

    terms: list[Any] = [CollapseCheck(), LookAhead()]
    if case.time.cfl == "auto":
        from .automatic import AutomaticStep

        terms.append(AutomaticStep(case))
    if case.scheme.integrator.order == 1 and len(stages(case.scheme.integrator)) == 1:
        from .one_stage import OneStage

        terms.append(OneStage(case))
    if case.time.tolerance:
        from .control import StepControl

        terms.append(StepControl(case))
    return terms


@hookimpl
def igfw_tables() -> list[type[Any]]:
    from .corrections import SwitchCorrections
    from .tolerance import ToleranceKey

    return [ToleranceKey, SwitchCorrections]
