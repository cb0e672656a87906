"""The files that a study read. Its folder keeps copies of them, so that it can be repeated anywhere."""

from __future__ import annotations

import filecmp
import hashlib
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

import tomli_w

from igfw import Case
from igfw.internals import locate, registry, spelling
from igfw.plugin import Plugin
from igfw_plugins.input.plugin_files.loading import sources_of
from igfw_plugins.physics.initial.keys import StartKeys
from igfw_plugins.support.files import run_files
from igfw_plugins.support.files.inputs import INPUTS, files_of, stand_in_name
from igfw_plugins.support.files.writing import replacing, write_whole

from .campaign import Campaign, FigureOptions, Problem
from .folder import COPIES
from .plan import CaseGroup
from .recipe import reference_path, source_of

Content = bytes | Path
NOT_COPIED = "(from Python)"
"""It follows the name of a case that no file can hold, so that no other case of that name is run in its place."""


class Copies:
    """Files that belong together share a folder, which is named after their contents. So none replaces another."""

    def __init__(self) -> None:
        self._contents: dict[str, Content] = {}

    def keep(self, files: Mapping[str, Content]) -> str:
        """Returns their folder, from the study's."""
        digests = sorted((name, _digest(content)) for name, content in files.items())
        folder = f"{COPIES}/{hashlib.sha256(repr(digests).encode()).hexdigest()[:12]}"
        self._contents |= {f"{folder}/{name}": content for name, content in files.items()}
        return folder

    def write(self, study_folder: Path) -> None:
        for name, content in self._contents.items():
            path = study_folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, bytes):
                write_whole(path, content)
            elif not (path.is_file() and filecmp.cmp(path, content, shallow=False)):
                with replacing(path) as partial:
                    shutil.copyfile(content, partial)

    def keep_plugin_files(self) -> str:
        """Keep every file that plugins have been loaded from. Returns the flags that load the copies."""
        paths = [f"{self.keep(sources_of(path))}/{path.name}" for path in registry().files]
        return "".join(f" --plugin {shlex.quote(path)}" for path in paths)

    def keep_campaign(self, campaign: Campaign, base: Path, groups: Sequence[CaseGroup]) -> Campaign:
        """Keep what a campaign read. Returns the same campaign, reading the copies."""
        problems = []
        for problem in campaign.cases:
            runs = [run for group in groups if group.problem is problem for run in (*group.runs, group.fine) if run]
            changes = self._case(problem, base, [run.case for run in runs])
            changes["figures"] = tuple(self._with_reference(figure, base) for figure in problem.figures)
            problems.append(self._with_reference(problem, base).model_copy(update=changes))
        defaults = campaign.figure_defaults and self._with_reference(campaign.figure_defaults, base)
        copied: Campaign = self._with_reference(campaign, base)
        return copied.model_copy(update={"cases": tuple(problems), "figure_defaults": defaults})

    def keep_reference(self, path: Path) -> str:
        """Keep a file, or the last state of a run. Returns the copy's path."""
        if not path.is_dir():
            return f"{self.keep({path.name: path})}/{path.name}"
        name = path.resolve().name
        file_names = (run_files.SUMMARY, run_files.FINAL, run_files.HISTORY, run_files.CASE)
        wanted = [path / file_name for file_name in file_names]
        files = [file for file in (*wanted, *(path / INPUTS).glob("*")) if file.is_file()]
        return f"{self.keep({f'{name}/{file.relative_to(path).as_posix()}': file for file in files})}/{name}"

    def _with_reference(self, table: Campaign | Problem | FigureOptions, base: Path) -> Any:
        path = reference_path(table.reference, base)
        if path is None or not path.exists():
            return table
        changes = {"reference": self.keep_reference(path)}
        if isinstance(table, Campaign):
            changes["reference_origin"] = table.reference_origin or path.absolute().as_posix()
        return table.model_copy(update=changes)

    def _case(self, problem: Problem, base: Path, cases: Sequence[Case]) -> dict[str, Any]:
        """The changes to a problem by which it reads a copy of its case.

        A shipped case needs none, unless it reads files.
        """
        source = source_of(problem, base)
        files = {f"{INPUTS}/{name}": path for case in cases for name, path in _files_read_by(case).items()}
        if isinstance(source, Case):
            origin = source.name
            try:
                text = tomli_w.dumps(_as_written(source)).encode()
            except TypeError:
                return {"case": f"{source.name} {NOT_COPIED}", "origin": origin}
        elif Path(source).is_file():
            origin = Path(source).absolute().as_posix()
            text = Path(source).read_bytes()
        elif files:
            origin = str(source)
            text = locate(source).read_bytes()
        else:
            return {}
        name = re.sub(r"[/\\\0]", "_", cases[0].name) + ".toml"
        return {"case": f"{self.keep({name: text, **files})}/{name}", "origin": problem.origin or origin}


def _files_read_by(case: Case) -> dict[str, Path]:
    files = {file.copy_name: file.path for file in files_of(case)}
    start_file = case.table(StartKeys).file
    for key, written in (case.written("initial") or {}).items():
        if spelling(key) == "file" and start_file and (case.folder / start_file).is_file():
            files[stand_in_name(written)] = case.folder / start_file
    return files


def _as_written(case: Case) -> dict[str, Any]:
    """Its tables with no default filled in, since a variant's flags would not replace a scheme that was pinned."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items() if item is not None}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, Plugin | PurePath):
            return str(value)
        if isinstance(value, type) and issubclass(value, Plugin):
            return value.name
        return value.item() if getattr(value, "shape", None) == () else value

    keys = ["format_version", "title", "constants", *(table.key for table in case.table_classes)]
    return dict(plain({key: case.written(key) for key in keys}))


def _digest(content: Content) -> str:
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    with content.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
