"""A stranger's package: an observer, a format, a start, a case and a command."""

from pathlib import Path

import numpy as np

from igfw.plugin import Format, Initial, Observer, hookimpl


class Peak(Observer):
    name = "peak"
    limit: float = 10

    def observe(self, simulation):
        peak = float(simulation.state.rho.max())
        if peak > self.limit:
            simulation.stop("too dense")
        return {"peak": peak}


class Npz(Format):
    name, suffix = "npz", ".npz"

    def write(self, dataset, path):
        np.savez(path, **{name: variable.values for name, variable in dataset.variables.items()})


class Bump(Initial):
    name = "bump"
    height: float = 0.1

    def values(self, position, gas):
        return {"rho": 1 + self.height * np.exp(-(position[0] ** 2)), "p": 1}


def hello(name: str = "world") -> None:
    """Say hello."""
    print(f"Hello, {name}.")


@hookimpl
def igfw_cases():
    return [Path(__file__).with_name("my-case.toml")]


@hookimpl
def igfw_commands():
    return [hello]
