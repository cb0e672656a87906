"""igfw beside Athena++, on that code's stock blast problem."""

import re
import subprocess
import tempfile
from pathlib import Path

import igfw

from .timing import Options, Trial, first_steps, interleaved


def peer(options: Options) -> None:
    """Needs --athena: an executable for the `blast` problem, with HLLC and three ghost cells."""
    if not options.athena:
        print("\nAthena++: give --athena to compare with it.")
        return
    for cells, steps in (((400, 400), 100), ((64, 64, 64), 30)):
        trials = {"igfw, IG4MP": first_steps(_blast(cells), steps)}
        trials["igfw, sharp"] = first_steps(_blast(cells).replace(convection="sharp"), steps)
        trials["Athena++, WENO-Z on primitives"] = _athena(Path(options.athena).absolute(), cells, steps)
        interleaved(f"The blast on {'x'.join(map(str, cells))} cells; HLLC and RK3", trials, options.rounds)


def _blast(cells: tuple[int, ...]) -> igfw.Case:
    axes = "xyz"[: len(cells)]
    return igfw.Case(
        grid={**{axis: [-0.5, 0.5] for axis in axes}, "cells": cells},
        gas={"gamma": "5/3"},
        initial={"rho": 1, "p": f"where({' + '.join(f'{axis}^2' for axis in axes)} < 0.1^2, 10, 0.1)"},
        boundary=dict.fromkeys(axes, "periodic"),
        scheme={"recon": "ig4"},
        time={"end": 1},
    )


def athena_input(
    cells: tuple[int, ...], box: tuple[float, float], sides: str, gamma: float, steps: dict, **more: dict
) -> str:
    mesh = {}
    for axis, count in enumerate((*cells, 1, 1)[:3], 1):
        mesh |= {f"nx{axis}": count, f"x{axis}min": box[0], f"x{axis}max": box[1]}
        mesh |= {f"ix{axis}_bc": sides, f"ox{axis}_bc": sides}
    blocks = {
        "job": {"problem_id": "run"},
        "time": steps | {"ncycle_out": 0},
        "mesh": mesh,
        "hydro": {"gamma": gamma},
        **more,
    }
    return "".join(f"<{name}>\n" + "".join(f"{k} = {v}\n" for k, v in keys.items()) for name, keys in blocks.items())


def _athena(executable: Path, cells: tuple[int, ...], steps: int) -> Trial:
    time = {"cfl_number": 0.2, "nlim": steps, "tlim": 1, "integrator": "rk3", "xorder": "wenoz"}
    text = athena_input(cells, (-0.5, 0.5), "periodic", 5 / 3, time, problem={"pamb": 0.1, "prat": 100, "radius": 0.1})

    def trial() -> float:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "input").write_text(text)
            output = subprocess.run([executable, "-i", "input"], cwd=folder, capture_output=True, text=True).stdout
        if not (rate := re.search(r"zone-cycles/cpu_second = (\S+)", output)):
            raise SystemExit(f"Athena++ did not finish:\n{output}")
        return 1e9 / (3 * float(rate[1]))

    return trial
