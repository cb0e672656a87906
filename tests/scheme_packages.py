"""A flux as its author would write it, and a package that ships one."""

from pathlib import Path

FLUX = """\
import math
import numpy as np
from igfw.plugin import *

class Mine(RiemannSolver):
    name = "mine"

    def flux(self, left, right, gas):
        speed = 2.5
        jump = conserved(right, gas) - conserved(left, gas)
        return 0.5 * (euler_flux(left, gas) + euler_flux(right, gas) - speed * jump)
"""


def install(name, source, folder="site"):
    """What pip would leave for a package with an entry point."""
    metadata = Path(folder, f"{name}-1.0.dist-info")
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(f"[igfw]\nscheme = {name}\n")
    Path(folder, f"{name}.py").write_text(source)
