"""The group `differentiable`: a whole run as a function that JAX can differentiate."""

from igfw import hookimpl

igfw_requires = ("jax",)


@hookimpl
def igfw_names() -> dict[str, str]:
    return {"igfw.differentiable": f"{__name__}.api:differentiable"}
