"""The group `line-solves`: banded systems along a line, written with `Line.scan`."""

from igfw import hookimpl

_PUBLIC = {"tridiagonal": ("Row", "solve_tridiagonal"), "pentadiagonal": ("WideRow", "solve_pentadiagonal")}


@hookimpl
def igfw_names() -> dict[str, str]:
    return {f"igfw.plugin.{name}": f"{__name__}.{module}:{name}" for module in _PUBLIC for name in _PUBLIC[module]}
