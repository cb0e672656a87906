"""Writes a small installable package around a working plugin."""

from __future__ import annotations

import re
import shutil
from importlib import resources
from pathlib import Path

import jinja2

from igfw import InputError
from igfw.internals import KINDS, brief, registry, spelling, unknown
from igfw.plugin import API_VERSION

_USES = {
    "gradient": "sod --recon kappa:gradient={}",
    "boundary": "sod --set boundary.x_low={}",
    "viscous": "couette --viscous {}",
    "sensor": "sod --convection hybrid:sensor={}",
    "source": "sod --set sources={}",
    "quantity": "sod --set output.fields={}",
    "initial": "sod --set initial.preset={} --set exact.riemann=false",
    "observer": "sod --set observers={}",
    "format": "sod --set output.formats={}",
    "equations": "dam-break --set equations.name={} --set exact.riemann=false",
    "eos": "sod --set gas.eos={}",
}


def scaffold(name: str, kind: str, parent: Path = Path()) -> tuple[list[Path], str]:
    """Write the package into `parent / name`; return its files, and a command that tries the plugin."""
    kind = spelling(kind)
    folder = parent / name
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS), "--kind")
    if len(name) > 60 or not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(f"found {brief(name)}; expected letters, digits and hyphens, as in my-scheme", "NAME")
    if taken := [entry for entry in registry().matches(kind, name) if not entry.is_built_in]:
        raise InputError(f"{taken[0].origin} already has a {kind} called {name!r}; choose another name", "NAME")
    if folder.exists():
        raise InputError(f"{folder} exists already; nothing was changed")

    words = re.split("[-_]", name.lower())
    module = "_".join(["igfw", kind, *words])
    command = "igfw run " + _USES.get(kind, f"sod --{kind} {{}}").format(name)
    values = {"name": name, "kind": kind, "module": module, "command": command, "api_version": API_VERSION}
    values["class_name"] = "".join(map(str.capitalize, [*words, kind]))
    templates = {
        f"{module}.py": f"{kind}.py",
        f"test_{module}.py": "test.py",
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
    }
    try:
        folder.mkdir()
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}") from None
    try:
        for file, template in templates.items():
            text = resources.files(__package__).joinpath("templates", f"{template}.jinja").read_text("utf-8")
            (folder / file).write_text(jinja2.Template(text, keep_trailing_newline=True).render(values), "utf-8")
    except OSError as error:
        shutil.rmtree(folder)
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return [folder / file for file in templates], command
