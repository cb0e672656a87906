"""The group `plugin-files`: `--plugin FILE.py` and `igfw.load_plugins`."""

from igfw import hookimpl


@hookimpl
def igfw_names() -> dict[str, str]:
    return {"igfw.load_plugins": f"{__name__}.loading:load_plugins"}
