"""Cases that hold solids."""

import math

import igfw

BOX = {"x": [-1, 1], "y": [-1, 1]}
DISC = {"name": "disc", "where": "hypot(x - 0.03, y + 0.02) < 0.5", "smooth": True}


def boxed(solids, cells=24, grid=BOX, sides="wall", **tables):
    usual = {"initial": {"rho": 1, "p": 1}, "time": {"end": 1, "cfl": "auto"}}
    usual["boundary"] = dict.fromkeys((axis for axis in "xyz" if axis in grid), sides)
    return igfw.Case(grid=grid | {"cells": cells}, solids=solids, **usual | tables)


def gas_volume(case):
    return case.mesh.total_weight * math.prod(case.grid.spacing)


def plain(case, steps, **options):
    return igfw.run(case.replace(set={"time.max_steps": steps, "time.end": 1e3}), compiled=False, **options)
