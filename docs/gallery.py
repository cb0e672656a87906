"""Makes docs/reference/gallery.md and its pictures: `python docs/gallery.py [CASE...]`. All take half an hour."""

import io
import sys
import tomllib
import warnings
from itertools import takewhile
from pathlib import Path

from PIL import Image

import igfw

DOCS = Path(__file__).parent
CASES = dict(sorted((path.stem, path) for path in (DOCS.parent / "configs").glob("*.toml")))
# Where the shipped grid would take minutes, a coarser one; and what to draw, if not density.
CELLS = {
    "double-mach": 480,
    "implosion": 120,
    "isotropic-turbulence": 48,
    "jet": 200,
    "rayleigh-taylor": 64,
    "riemann-2d": 240,
    "shock-diffraction": 195,
    "taylor-green": 48,
    "taylor-green-re1600": 48,
    "taylor-green-supersonic": 48,
    "viscous-shock-tube": 256,
}
SETTINGS = {
    "viscous-shock-tube": {"constants.Re": 200},
    "taylor-green": {"time.end": 5},
    "taylor-green-re1600": {"time.end": 6},
    "taylor-green-supersonic": {"time.end": 2.5},
}
VARIABLES = {
    **dict.fromkeys(("channel", "couette", "flat-plate", "pipe"), "u"),
    **dict.fromkeys(("isotropic-turbulence", "taylor-green", "taylor-green-re1600", "gresho"), "vorticity"),
    "cylinder-re100": "vorticity",
    "double-shear-layer": "vorticity",
    "taylor-green-supersonic": "mach",
    "naca0012": "mach",
    "cone": "p",
    "detonation": "p",
    "kelvin-helmholtz": "dye",
    "leblanc": "u",
    "shock-vortex": "p",
}
VIEWS = {"cylinder-re100": {"zoom": "-2,12,-3,3", "range": "-3,3"}, "naca0012": {"zoom": "-0.4,1.5,-0.5,0.9"}}


def settings(name):
    has_cfl = "dt" not in tomllib.loads(CASES[name].read_text("utf-8"))["time"]
    is_hurried = has_cfl and name != "jiang-shu"  # whose shapes a long step would blur
    return SETTINGS.get(name, {}) | ({"time.cfl": "auto"} if is_hurried else {})


def draw(name):
    result = igfw.run(name, cells=CELLS.get(name), set=settings(name) | {"output.history_every": 100})
    print(name, result.summary["status"], result.summary["steps"], result.summary["warnings"], flush=True)
    (width, *height) = (high - low for low, high in result.case.grid.extents)
    if name in VIEWS:
        left, right, bottom, top = map(float, VIEWS[name]["zoom"].split(","))
        width, height = right - left, [top - bottom]
    size = (5, min(4.2, 0.8 + 3.7 * height[0] / width)) if height else (5, 2.8)
    size = (3.2, 4.2) if height and height[0] > 1.5 * width else size
    figure = igfw.plot(result, variable=VARIABLES.get(name), size=size, title="", **VIEWS.get(name, {}))
    figure.axes[0].set_title("")
    figure.savefig(buffer := io.BytesIO(), dpi=90)
    Image.open(buffer).convert("RGB").quantize(96).save(DOCS / "images" / "gallery" / f"{name}.png", optimize=True)


def entry(name):
    text = CASES[name].read_text("utf-8")
    about = " ".join(line[2:] for line in takewhile(lambda line: line.startswith("# "), text.splitlines()))
    flags = [f"--cells {CELLS[name]}"] if name in CELLS else []
    flags += [f"--set {key}={value}" for key, value in settings(name).items()]
    commands = f"igfw run {' '.join([name, *flags])} -o {name}"
    commands += f"\nigfw plot {name} --variable {VARIABLES[name]}" if name in VARIABLES else ""
    commands += "".join(f" --{flag}={value}" for flag, value in VIEWS.get(name, {}).items())
    title = tomllib.loads(text)["title"]
    return f"## {title}\n\n{about}\n\n```text\n{commands}\n```\n\n![{title}](../images/gallery/{name}.png)\n"


def page():
    head = "# Gallery\n\n`igfw cases NAME` prints a case's file, and `python docs/gallery.py` makes this page.\n"
    return "\n".join([head, *map(entry, CASES)])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    (DOCS / "images" / "gallery").mkdir(exist_ok=True)
    for case in sys.argv[1:] or CASES:
        draw(case)
    (DOCS / "reference" / "gallery.md").write_text(page(), "utf-8")
