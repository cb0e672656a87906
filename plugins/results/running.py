"""Starting and resuming runs."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from igfw.case.model import Case
from igfw.case.overrides import as_settings, dotted
from igfw.case.reading import parse_toml
from igfw.discretisation.executor import choose_engine
from igfw.discretisation.ranks import Ranks, find_ranks
from igfw.errors import InputError, brief
from igfw.files import slug, user_path
from igfw.flags import SchemeFlags
from igfw.interfaces.engine import Engine
from igfw.schema import spelling
from igfw.stepping.run import Loop, Watcher
from igfw.stepping.simulation import Simulation, calling
from igfw.stepping.stepper import Stepper
from igfw_plugins.results import folder as names
from igfw_plugins.results.checkpoint import Checkpoint, restore_averages, stored_fields, verify
from igfw_plugins.results.result import Result, folder_of
from igfw_plugins.results.signals import OUT_OF_TIME, Stopped, StopRequest, deadline_after, deferring_signals

Callback = Callable[[Simulation], object]
RUNS = Path("runs")
CHANGEABLE = ("time", "output", "title", "scheme.positivity", "scheme.face-fallback")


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
    """Run a case to its end. The arguments are the flags of `igfw run`; nothing is written unless `out` is given.

    `callback(simulation)` is called after each step. At `wall_time` the run returns, with the status "stopped".
    """
    ranks, warner = find_ranks(comm), _Warner(comm)
    with ranks.guarded(), warner.returning_at_wall_time():
        with ranks.together():
            how = Conduct(
                ranks,
                warner,
                threads,
                choose_engine(engine, compiled),
                callback=callback,
                deadline=deadline_after(wall_time),
            )
            loaded = Case.load(case, cells=cells, set=set, **scheme)
        start(loaded, user_path(out) if out is not None else None, overwrite, how)
    return warner.result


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
    """Go on from a run's last checkpoint. `set` may change the `time` and `output` tables."""
    ranks, warner = find_ranks(comm), _Warner(comm)
    with ranks.guarded(), warner.returning_at_wall_time():
        how = Conduct(
            ranks, warner, threads, choose_engine(engine), callback=callback, deadline=deadline_after(wall_time)
        )
        go_on(folder_of(folder), as_settings(set), how)
    return warner.result


class _Warner(Watcher):
    def __init__(self, comm: Any) -> None:
        self._speaks, self._said = comm is None or comm.rank == 0, list[str]()

    def warn(self, message: str) -> None:
        if self._speaks and message not in self._said:
            self._said.append(message)
            warnings.warn(message, stacklevel=5)

    def ended(self, result: Result) -> None:
        self.result = result
        for doubt in result.summary["doubts"] if result.summary["status"] != "failed" else ():
            self.warn(doubt)

    @contextmanager
    def returning_at_wall_time(self) -> Iterator[None]:
        try:
            yield
        except Stopped as stop:
            if stop.signal != OUT_OF_TIME:
                raise
            self.warn(f"the run stopped at t = {self.result.summary['time']:.6g}, as its wall_time was up")


@dataclass(frozen=True)
class Conduct:
    """How a run is carried out. None of it is part of the case."""

    ranks: Ranks
    watcher: Watcher
    threads: int | None = None
    engine: Engine = field(default_factory=choose_engine)
    picture: bool = True
    callback: Callback | None = None
    deadline: float = math.inf

    def __post_init__(self) -> None:
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"found {brief(self.callback)}; expected a function of the simulation", "callback")

    def loop(self, stepper: Stepper, record: Checkpoint, folder: Path | None, stop: StopRequest) -> Result:
        after_step = calling(self.callback, stepper) if self.callback else None
        return Loop(stepper, record, folder, self.watcher, after_step).run(stop, self.picture)


def start(case: Case, folder: Path | Callable[[], Path] | None, overwrite: bool, how: Conduct) -> Result:
    """`folder` may be a function that makes one, which is called only once the case is known to be valid."""
    from igfw_plugins.engines.fingerprint import fingerprint

    ranks = how.ranks
    ranks.agree("command or folder", ("run", callable(folder) or str(folder), how.callback is None))
    stepper = Stepper(case, ranks, how.threads, how.engine)
    record = Checkpoint(fingerprint=fingerprint(case) if how.engine.traces and folder else "")
    with deferring_signals(ranks, how.deadline) as stop, ExitStack() as stack:
        if callable(folder):
            with ranks.together():
                made = folder() if ranks.rank == 0 else Path()
            folder = ranks.everyone(made)[0]
        if folder:
            stack.enter_context(_on_first_rank(ranks, names.claimed(folder, overwrite)))
        return how.loop(stepper, record, folder, stop)


def default_folder(case: Case) -> Path:
    return names.new_folder(RUNS, slug(f"{case.name}-{case.scheme.short_name}"))


def go_on(folder: Path, settings: Mapping[str, Any], how: Conduct) -> Result:
    from igfw_plugins.engines.fingerprint import fingerprint

    ranks = how.ranks
    ranks.agree("command or folder", ("resume", str(folder), how.callback is None))
    path = folder / names.CHECKPOINT
    with ranks.together():
        if not (path.is_file() or names.holds_case(folder)):
            raise InputError(f"{folder} holds no run to resume: it has no {names.CHECKPOINT}")
    with _on_first_rank(ranks, names.locked(folder)):
        with ranks.together():
            # A run that was killed before its first checkpoint starts again from its case.
            has_state = path.is_file()
            record = Checkpoint.read(path) if has_state else Checkpoint()
            record.case_text = record.case_text or (folder / names.CASE).read_text("utf-8")
            case = _changed_case(folder, record, settings)
        state = partial(stored_fields, path, case.physics.conserved_names) if has_state else None
        stepper = Stepper(case, ranks, how.threads, how.engine, state)
        if has_state:
            verify(path, ranks, stepper.block)
        if record.progress.carried.get("averaged"):
            restore_averages(path, stepper)
        if how.engine.traces:
            before, record.fingerprint = record.fingerprint, fingerprint(case)
            if before not in ("", record.fingerprint) and before != fingerprint(_changed_case(folder, record, {})):
                record.changes.append(f"at t = {record.progress.time:.9g}: the code of a plugin")
                how.watcher.warn(
                    "a plugin's code has changed since this run stopped; the run goes on with the new code"
                )
        with deferring_signals(ranks, how.deadline) as stop:
            with ranks.together():
                if ranks.rank == 0:
                    names.rewind(folder, record.frames)
            return how.loop(stepper, record, folder, stop)


def _changed_case(folder: Path, record: Checkpoint, settings: Mapping[str, Any]) -> Case:
    try:
        case = Case.from_tables(parse_toml(record.case_text, "the stored case"), folder.name, folder.absolute())
    except InputError as error:
        origins = sorted({origin for origin in record.plugins.values() if not origin.startswith("igfw ")})
        hint = (
            f"\nThis run used plugins from: {', '.join(origins)}. Name a file again with --plugin." if origins else ""
        )
        raise InputError(error.problem + hint, error.key) from None
    for key, value in dotted(settings).items():
        if not any(f"{spelling(key)}.".startswith(f"{allowed}.") for allowed in CHANGEABLE):
            raise InputError(
                "cannot be changed on resuming; only time.*, output.*, title and the positivity switches can. "
                "To go on with another set-up, start a new run from the result, with initial.file",
                key,
            )
        record.changes.append(f"at t = {record.progress.time:.9g}: {key} = {value}")
    before, case = case, case.replace(set=settings)
    case.notes += _set_aside_redefined_columns(record, before, case)
    if case.output.average_from != before.output.average_from:
        if case.output.average_from is not None and case.output.average_from < record.progress.time:
            raise InputError(
                f"cannot be moved to before t = {record.progress.time:.9g}, which the run has reached",
                "output.average_from",
            )
        record.progress.carried.pop("averaged", None)
    if case.time.end < record.progress.time:
        raise InputError(f"found {case.time.end:g}, but the run has reached t = {record.progress.time:g}", "time.end")
    return case


def _set_aside_redefined_columns(record: Checkpoint, before: Case, case: Case) -> list[str]:
    """A column holds one thing, so a probe that moves, or a quantity with other options, starts a new one."""

    def meanings(own: Case) -> dict[str, object]:
        found: dict[str, object] = {column.name: str(column.variable.quantity) for column in own.extra_columns}
        for name, point in (own.output.probes or {}).items():
            found |= {f"{name}.{variable.name}": (point, str(variable.quantity)) for variable in own.frame_variables}
        return found

    old, new = meanings(before), meanings(case)
    renamed = [
        (column, table.set_aside(column))
        for table in (record.history, record.probes)
        for column in list(table.columns)
        if column in new and new[column] != old.get(column)
    ]
    message = (
        f"a probe has moved, or a quantity has other options, so the columns {', '.join(name for name, _ in renamed)} "
        f"start anew. Their rows up to t = {record.progress.time:.6g} are in {', '.join(name for _, name in renamed)}"
    )
    return [message] * bool(renamed)


@contextmanager
def _on_first_rank(ranks: Ranks, context: AbstractContextManager[None]) -> Iterator[None]:
    with ExitStack() as stack:
        with ranks.together():
            if ranks.rank == 0:
                stack.enter_context(context)
        yield
