"""The group `kernels`: the decorator for textbook code. The group `native` compiles it; without that it is Python."""

from igfw import hookimpl


@hookimpl
def igfw_names() -> dict[str, str]:
    return {"igfw.plugin.kernel": f"{__name__}.kernel:kernel"}
