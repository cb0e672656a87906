"""The observer that keeps a run's folder: its case, checkpoints, last state and summary."""

from __future__ import annotations

import errno
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from igfw import Case, InputError, PluginError, RunFailed, Simulation
from igfw.internals import Slabs, brief, location, read_toml
from igfw.plugin import Format, Observer
from igfw.provisional import Run, Turn
from igfw_plugins.physics.initial.state import is_self_contained
from igfw_plugins.support.execution.precision import is_single
from igfw_plugins.support.files import run_files
from igfw_plugins.support.files.inputs import keep_copies
from igfw_plugins.support.files.writing import HeldOpen, slug
from igfw_plugins.support.fingerprint import fingerprint

from . import folder as names
from . import netcdf
from .additions import note_additions
from .checkpoint import Checkpoint, stored_fields
from .corrections import note_corrections
from .derived import output_of
from .summary import Summary, describe, outline
from .table import ResultKeys, extra_formats
from .writer import Writer, case_text

GROWTH_BETWEEN_CHECKPOINTS = 1.5


class Recorder(Observer):
    name = "recorder"
    priority = Turn.CHECKPOINT
    knows_ranks = True
    only_in_runs = True

    def set_up(self, simulation: Simulation) -> None:
        simulation.shared(output_of)
        options = simulation.options
        self.checkpoint = Checkpoint(simulation.stepper.progress)
        self._saved_step: int = -1
        self._saved_at: float = simulation.clock
        self.is_in_its_folder = False
        """Whether the run is being resumed, so that its folder is its own already."""
        if options.out and options.engine.traces:
            self.checkpoint.fingerprint = fingerprint(simulation.case)
        if extra_formats(simulation.case) and options.is_run and not options.out:
            simulation.warn("output.formats has no effect, as this run has no folder. Give it one with out=")

    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        is_first = simulation.steps == 0 and not simulation.is_resumed
        is_due = simulation.clock - self._saved_at > simulation.case.table(ResultKeys).checkpoint_seconds
        if simulation.folder and (is_first or is_due or (simulation.has_landed and self._is_worth_saving(simulation))):
            self._saved_at = simulation.clock
            with simulation.shared(Writer).unless_held_open():
                self._write_checkpoint(simulation)

    def end(self, simulation: Simulation) -> Summary:
        case = simulation.case
        status = simulation.summary["status"]
        if not simulation.folder:
            final = simulation.gathered(*simulation.shared(output_of).frame())
            simulation.kept["final"] = final.assign_attrs(netcdf.provenance(case, case_text(case)))
        else:
            self._saved_step = -1 if case.observers else self._saved_step  # their `end` may have changed their memory
            self._write_checkpoint(simulation)
            if status != "stopped":
                simulation.shared(Writer).state(
                    simulation.folder / (run_files.FINAL if status == "done" else run_files.LAST_GOOD)
                )
                simulation.shared(Writer).series()
        for name in sorted(set().union(*simulation.ranks.everyone(simulation.shared(output_of).not_finite))):
            simulation.warn(f"the variable {name} was not finite in some cells, so do not use it there")
        return describe(simulation, self.checkpoint.changes)

    def report(self, simulation: Simulation, summary: Mapping[str, Any]) -> None:
        if simulation.folder:
            simulation.shared(Writer).text(run_files.SUMMARY, lambda: json.dumps(summary, indent=2) + "\n")

    def take_up(self, run: Simulation, stored: Checkpoint, before: Case, path: Path) -> None:
        """Hand a checkpoint's parts back to the observers. What none of them claims is kept as it is."""
        memories = stored.saved.values.get("memory", {})
        for key, observer in _keyed(run):
            observer.memory.update(memories.get(key, {}))
        for part in run.checkpointed:
            part.restore(run, stored.saved, before)
        run.events.send("restore", stored.saved, before)
        for name, (field, component) in stored.saved.fields.items():
            for slab, values in stored_fields(path, [name], run.stepper.block):
                field.write(values[0], component, slab.within(run.stepper.block))
        self.checkpoint.saved = stored.saved

    def open_folder(self, run: Run) -> None:
        """Claim the folder of a new run, or clear that of a resumed one, and write the case there."""
        case = run.case
        ranks = run.ranks
        out = run.options.out
        if not out:
            return
        with ranks.together():
            if out == "new" and ranks.rank == 0:
                out = names.new_folder(names.RUNS, slug(f"{case.name}-{case.scheme.short_name}"))
        run.folder = folder = Path(ranks.everyone(out)[0])
        writer = run.shared(Writer)
        formats = [*extra_formats(case), *_stored_formats(folder)]
        if self.is_in_its_folder:
            writer.on_first_rank(lambda: names.rewind(folder, self.checkpoint.saved.values.get("frames", 0), formats))
        else:
            others = [folder / Path(name).name for observer in run.events.observers for name in observer.files]
            claim = names.claimed(folder, run.options.overwrite, [*others, *names.format_files(folder, formats)])
            writer.on_first_rank(lambda: run.cleanup.enter_context(claim))
        run.cleanup.enter_context(self._explaining_failed_writes(run, folder))
        if not run.is_resumed and not is_self_contained(case):
            writer.fields(folder / run_files.INITIAL, 0.0, case.physics.primitive_names, _given_slabs(run))
        writer.on_first_rank(lambda: keep_copies(case, folder))
        notes = [names.CASE_HEADER, names.SINGLE_NOTE] if is_single(run.options.engine) else [names.CASE_HEADER]
        notes += [f"# Changed {' '.join(change.split())}" for change in self.checkpoint.changes]
        writer.text(run_files.CASE, lambda: "\n".join([*notes, writer.attributes["case"]]))

    def _is_worth_saving(self, run: Simulation) -> bool:
        """Whether a frame gets a checkpoint. Each holds the whole history, which at every frame would cost its square.

        So once that outweighs the fields, a checkpoint waits until the run is half as long again.
        """
        tables = sum(values.nbytes for _, values in self.checkpoint.saved.arrays.values())
        fields = 8 * run.case.grid.size * len(run.case.physics.conserved_names)
        return (
            tables + len(run.shared(Writer).attributes["case"]) < fields
            or run.steps >= GROWTH_BETWEEN_CHECKPOINTS * self._saved_step
        )

    def _write_checkpoint(self, run: Simulation) -> None:
        if self._saved_step == run.steps:
            return
        stepper = run.stepper
        saved = self.checkpoint.saved
        writer = run.shared(Writer)
        for part in run.checkpointed:
            part.save(run, saved)
        run.events.send("save", saved)
        note_corrections(saved, run.case)
        note_additions(saved, run)
        if memories := {key: _as_json(run, observer) for key, observer in _keyed(run) if observer.memory}:
            saved.values["memory"] = memories

        def slabs() -> Slabs:
            for slab, values in stepper.state.conserved_slabs():
                more = [field.read(i, slab.within(stepper.block))[None] for field, i in saved.fields.values()]
                yield slab, np.concatenate([values, *more]) if more else values

        variables = [*run.case.physics.conserved_names, *saved.fields]
        path = Path(run.folder or "", run_files.CHECKPOINT)
        with run.ranks.collecting(slabs()) as everyones:
            if run.ranks.rank == 0:
                self.checkpoint.write(path, run.case.grid, writer.attributes, variables, everyones)
        self._saved_step = run.steps
        writer.series()  # an index is written whole too, so it keeps step with the checkpoints

    @contextmanager
    def _explaining_failed_writes(self, run: Run, folder: Path) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error is run.ending:  # a callback's own
                raise
            remedy = "Allow writing there" if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS) else "Make room"
            remedy = "Close it" if isinstance(error, HeldOpen) else remedy
            message = f"cannot write to {folder}: {error.strerror}.\n{remedy}, then go on with `igfw resume {folder}`."
            with suppress(OSError):
                self.report(run, {**outline(run.stepper.progress, "failed"), "message": message})
            raise RunFailed(message) from None


def recorder_of(run: Simulation) -> Recorder:
    return next(observer for observer in run.events.observers if isinstance(observer, Recorder))


def _keyed(run: Simulation) -> Iterator[tuple[str, Observer]]:
    """A name for each observer's memory. A case may have several of one class."""
    seen = Counter[str]()
    for observer in run.events.observers:
        seen[observer.name] += 1
        yield f"{observer.name} {seen[observer.name]}", observer


def _as_json(run: Simulation, observer: Observer) -> Any:
    try:
        return json.loads(json.dumps(observer.memory, default=lambda array: array.tolist()))
    except (AttributeError, TypeError, ValueError):
        problem = (
            f"the memory of {observer.name!r} may hold only numbers, text, lists and dicts: {brief(observer.memory)}"
        )
        run.events.failure = run.events.failure or PluginError(f"{location(type(observer))}: {problem}")
        return {}


def _stored_formats(folder: Path) -> list[Format]:
    """Those that the run in a folder wrote, as far as their plugins are at hand."""
    formats = []
    with suppress(InputError, AttributeError, TypeError):
        if names.holds_case(folder):
            for choice in read_toml(folder / run_files.CASE).get("output", {}).get("formats", ()):
                with suppress(InputError):
                    formats.append(Format.choose(choice))
    return [file_format for file_format in formats if file_format.suffix != ".nc"]


def _given_slabs(run: Simulation) -> Slabs:
    """Until the first step, the second field holds the primitive variables exactly as the case gave them."""
    state = run.stepper.state
    for slab, values in state.conserved_slabs(state.fields[1]):
        yield slab, run.case.mesh.filled(slab, values, np.nan)
