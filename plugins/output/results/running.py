"""Starting and resuming runs."""

from __future__ import annotations

import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from igfw import Case, InputError, Simulation
from igfw.internals import (
    SchemeFlags,
    Stopped,
    as_settings,
    brief,
    defaults,
    dotted,
    parse_toml,
    registry,
    spelling,
    user_path,
)
from igfw.plugin import Engine, Observer
from igfw.provisional import INTERRUPTIONS, Ranks, Run, RunOptions, choose_engine, find_ranks
from igfw_plugins.support.additions import additions_to
from igfw_plugins.support.execution.precision import SAVED_SCALE, is_single
from igfw_plugins.support.files import run_files
from igfw_plugins.support.files.writing import starts_with
from igfw_plugins.support.fingerprint import fingerprint

from . import folder as names
from .additions import refuse_missing_additions
from .checkpoint import Checkpoint, stored_fields, verify
from .corrections import new_corrections
from .recorder import recorder_of
from .result import Result, folder_of
from .signals import WALL_TIME_STATUS
from .table import extra_formats

Callback = Callable[[Simulation], object]
CHANGEABLE = ("time", "output", "observers", "title", "scheme.positivity", "scheme.face-fallback")


def run(
    case: Case | str | Path,
    *,
    cells: Any = None,
    set: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    compiled: bool = True,
    comm: Any = None,
    engine: Any = None,
    callback: Callback | None = None,
    wall_time: float | str | None = None,
    **scheme: Unpack[SchemeFlags],
) -> Result:
    """Run a case to its end time, and return its `Result`.

    Nothing is written to disk unless `out` is given. The arguments match the flags of `igfw run`:

    - `case`: a `Case`, the path of a case file, or the name of a shipped case such as `"sod"`.
    - `cells`: the size of the grid, such as `"400x200"`. One number sets x, and the other axes keep their proportion.
    - `set`: changes to the case, by dotted key, such as `{"time.end": 0.1}`.
    - `out`: the folder for the results. If it already holds a run, `overwrite` must be true.
    - `threads`: how many threads to use. By default all cores, or fewer on a small grid.
    - `engine`: what runs the formulas: `"native"` (the default), `"numpy"` or `"jax"`. `compiled=False` means
      `"numpy"`.
    - `comm`: an mpi4py communicator, whose ranks share the run.
    - `callback`: a function that is called with the `Simulation` after each step. It may end the run with
      `simulation.stop(reason)`.
    - `wall_time`: a limit on the elapsed time, in seconds or as text such as `"90m"`. The run then returns early, with
      the status "stopped".
    - Any other keyword replaces a part of the scheme, as in `recon="weno5"` or `flux="roe"`.

    Raises `InputError` for bad input, and `RunFailed` if the solution breaks down.
    """
    ranks = find_ranks(comm)
    with ranks.guarded():
        with ranks.together():
            options = _options(ranks, choose_engine(engine, compiled), threads, callback, wall_time)
            options.out = None if out is None else user_path(out)
            options.overwrite = overwrite
            loaded = Case.load(case, cells=cells, set=set, **scheme)
        ranks.agree("command or folder", ("run", str(out), callback is None))
        return _result_of(Run(loaded, options))


def resume(
    folder: Result | str | Path,
    *,
    set: Mapping[str, Any] | None = None,
    threads: int | None = None,
    comm: Any = None,
    engine: Any = None,
    callback: Callback | None = None,
    wall_time: float | str | None = None,
) -> Result:
    """Continue a run from its last checkpoint, in the same folder, and return its `Result`.

    `folder` is the run's folder, or its `Result`. `set` gives changes by dotted key, as in `{"time.end": 2}`. It may
    change the keys of `time` and `output`, and also `observers`, `title`, `scheme.positivity` and
    `scheme.face_fallback`. The other arguments are as for `igfw.run`.

    If the run used a plugin file, load that first with `load_plugins`.
    """
    ranks = find_ranks(comm)
    with ranks.guarded():
        with ranks.together():
            options = _options(ranks, choose_engine(engine), threads, callback, wall_time)
        with resumed(folder_of(folder), as_settings(set), options, engine is None) as going:
            return _result_of(going)


class _CallbackObserver(Observer):
    """Calls a user's function after each step. What it raises reaches the caller as it is, after a checkpoint."""

    name = "callback"
    knows_ranks = True

    def step(self, simulation: Simulation) -> None:
        try:
            with simulation.ranks.together():
                self.function(simulation)  # type: ignore[attr-defined]
        except INTERRUPTIONS as error:
            simulation.events.failure = error


def _options(
    ranks: Ranks, engine: Engine, threads: int | None, callback: Callback | None, wall_time: float | str | None
) -> RunOptions:
    if callback is not None and not callable(callback):
        raise InputError(f"found {brief(callback)}; expected a function of the simulation", "callback")
    observers = [_CallbackObserver.model_construct(function=callback)] if callback else []
    return RunOptions(ranks, engine, threads, wall_time=wall_time, observers=observers, warn=_warn_the_caller)


def _warn_the_caller(message: str) -> None:
    """Lay a warning at the first line outside igfw."""
    frames = enumerate(traceback.walk_stack(sys._getframe()), 1)
    level = next((n for n, (frame, _) in frames if not frame.f_globals.get("__name__", "").startswith("igfw")), 1)
    warnings.warn(message, stacklevel=level)


def _result_of(going: Run) -> Result:
    try:
        going.carry_out()
    except Stopped as stop:
        if stop.status != WALL_TIME_STATUS:
            raise
        going.notify(f"the run stopped at t = {going.time:.6g}, as its wall_time was up")
    result = Result(going.summary, going.folder and going.folder.absolute())
    vars(result).update({} if going.folder else {"case": going.case, **going.kept})
    return result


@contextmanager
def resumed(
    folder: Path, settings: Mapping[str, Any], options: RunOptions, keeps_precision: bool = False
) -> Iterator[Run]:
    """Hold a run's folder, and give the run as its checkpoint left it, ready to be carried out.

    With `keeps_precision`, a run in float32 goes on in it, whatever engine the options have.
    """
    ranks = options.ranks
    path = folder / run_files.CHECKPOINT
    options.out = folder
    ranks.agree("command or folder", ("resume", str(folder), len(options.observers)))
    with ranks.together():
        if not (path.is_file() or names.holds_case(folder)):
            raise InputError(f"{folder} holds no run to resume: it has no {run_files.CHECKPOINT}")
        if not path.is_file() and names.holds_results(folder):
            raise InputError(
                f"{folder} has no {run_files.CHECKPOINT} to go on from, and to start again would destroy its results. "
                f"Run {folder / run_files.CASE} into another folder"
            )
    with _on_first_rank(ranks, names.locked(folder)):
        with ranks.together():
            # A run that was killed before its first checkpoint starts again from its case.
            has_state = path.is_file()
            stored = Checkpoint.read(path) if has_state else Checkpoint()
            stored.case_text = stored.case_text or (folder / run_files.CASE).read_text("utf-8")
            before, case = _changed_case(folder, stored, settings)
            was_single = SAVED_SCALE in stored.saved.values or names.SINGLE_NOTE in stored.case_text.splitlines()[:2]
            if was_single and keeps_precision:
                options.engine = choose_engine("native:precision=single")
            if has_state and was_single != is_single(options.engine):
                stored.saved.values.pop(SAVED_SCALE, None)
                stored.changes.append(f"at t = {stored.progress.time:.9g}: engine = {options.engine}")
        if has_state:
            going = Run(case, options, partial(stored_fields, path, case.physics.conserved_names), stored.progress)
            verify(path, ranks, going.stepper.block)
            recorder_of(going).take_up(going, stored, before, path)
        else:
            going = Run(case, options)
        with ranks.together():
            _refuse_taken_names(folder, before, going)
            refuse_missing_additions(stored.saved, going)
        recorder = recorder_of(going)
        recorder.is_in_its_folder = True
        recorder.checkpoint.changes = stored.changes
        corrected = new_corrections(stored.saved, before) if has_state else []
        for correction in corrected:
            stored.changes.append(f"at t = {going.time:.9g}: {correction}")
            going.warn(f"igfw has been corrected since this run stopped. It continues with this change: {correction}")
        if not options.engine.traces:
            recorder.checkpoint.fingerprint = stored.fingerprint
            recorder.checkpoint.fingerprint_revision = stored.fingerprint_revision
        elif not corrected and _has_other_code(stored, recorder.checkpoint.fingerprint, before):
            stored.changes.append(f"at t = {going.time:.9g}: the code of a plugin")
            going.notify("a plugin's code has changed since this run stopped; the run goes on with the new code")
        yield going


def _refuse_taken_names(folder: Path, before: Case, going: Run) -> None:
    """A resumed run must not remove a file of the user's, nor write over one with an output that is added."""
    added = {name for observer in going.case.observers for name in observer.files}
    added -= {name for observer in before.observers for name in observer.files}
    had_probes = getattr(before.output, "probes", None) or "probes" in recorder_of(going).checkpoint.saved.arrays
    probes = list(getattr(going.case.output, "probes", None) or ())
    # The same command may have begun the file, and have been killed before its first checkpoint.
    if probes and not had_probes and not starts_with(folder / run_files.PROBES, f"time,{probes[0]}."):
        added.add(run_files.PROBES)
    taken = [folder / Path(name).name for name in sorted(added)]
    had_suffixes = {form.suffix for form in extra_formats(before)}
    new_formats = [form for form in extra_formats(going.case) if form.suffix not in had_suffixes]
    frame_count = recorder_of(going).checkpoint.saved.values.get("frames", 0)
    taken += names.format_files(folder, new_formats, frame_count)
    states = [folder / name for name in (run_files.FINAL, run_files.LAST_GOOD, run_files.AVERAGE)]
    states += names.frame_paths(folder, frame_count)
    # One of the run's own may be cut short, and is then written again.
    taken += [path for path in states if path.is_file() and path.stat().st_size > 3 and not starts_with(path, "CDF")]
    for path in taken:
        if path.exists():
            raise InputError(f"{path} was not written by this run, and would be lost. Move it first")


def _has_other_code(stored: Checkpoint, present: str, before: Case) -> bool:
    """Whether one of the user's plugins was edited. An upgrade may rearrange the arithmetic of igfw's own."""
    if all(origin.startswith("igfw ") for origin in stored.plugins.values()) and not additions_to(before):
        return False
    if stored.fingerprint_revision == 1 and _differs_since_revision_1(before):
        return False
    # The changes that are made on resuming may alter the fingerprint too.
    return stored.fingerprint not in ("", present) and stored.fingerprint != fingerprint(before)


def _differs_since_revision_1(case: Case) -> bool:
    """Whether a case has another fingerprint than it had then, though none of the user's plugins was edited."""
    viscous = case.scheme.viscous
    built_in = [plugin for plugin in viscous.parts() if registry().is_built_in(type(plugin))]
    is_subgrid_model = hasattr(viscous, "eddy")
    return is_subgrid_model or any(plugin.name != defaults.VISCOUS for plugin in built_in) or bool(additions_to(case))


def _changed_case(folder: Path, record: Checkpoint, settings: Mapping[str, Any]) -> tuple[Case, Case]:
    """The stored case, and the same with the changes that are asked for."""
    try:
        case = Case.from_stored(parse_toml(record.case_text, "the stored case"), folder.name, folder.absolute())
    except InputError as error:
        origins = sorted({origin for origin in record.plugins.values() if not origin.startswith("igfw ")})
        hint = (
            f"\nThis run used plugins from: {', '.join(origins)}. Name a file again with --plugin." if origins else ""
        )
        raise InputError(error.problem + hint, error.key) from None
    for key, value in dotted(settings).items():
        if not any(f"{spelling(key)}.".startswith(f"{allowed}.") for allowed in CHANGEABLE):
            raise InputError(
                "cannot be changed on resuming; only time.*, output.*, observers, title, scheme.positivity and "
                "scheme.face_fallback can. To go on with another set-up, start a new run from the result, "
                "with initial.file",
                key,
            )
        record.changes.append(f"at t = {record.progress.time:.9g}: {key} = {value}")
    before = case
    case = case.replace(set=settings)
    if case.time.end < record.progress.time:
        raise InputError(f"found {case.time.end:g}, but the run has reached t = {record.progress.time:g}", "time.end")
    return before, case


@contextmanager
def _on_first_rank(ranks: Ranks, context: AbstractContextManager[None]) -> Iterator[None]:
    with ExitStack() as stack:
        with ranks.together():
            if ranks.rank == 0:
                stack.enter_context(context)
        yield
