"""The group `native`: the compiler, its threads, and numba for kernels."""

from typing import Any

from igfw import hookimpl


@hookimpl
def igfw_plugins() -> list[type[Any]]:
    from .engine import Native

    return [Native]


@hookimpl
def igfw_names() -> dict[str, str]:
    return {
        "igfw.provisional.compile_kernel": f"{__name__}.routine:routine",
        "igfw.provisional.compiler_target": f"{__name__}.llvm:target",
    }


@hookimpl
def igfw_observers(options: Any) -> list[Any]:
    from .engine import Native

    if not (isinstance(options.engine, Native) and options.engine.precision == "single"):
        return []
    from igfw_plugins.engines.single.observer import SinglePrecision

    return [SinglePrecision.model_construct()]
