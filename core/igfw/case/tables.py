"""The tables of a case. The core has a few, and plugins add the others through the hook `igfw_tables`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from ..errors import InputError, brief
from ..expression import Function
from ..interfaces.base import Plugin
from ..registry.groups import groups
from ..schema import Table, spelling, under
from .limits import limit_count

if TYPE_CHECKING:
    from ..stepping.stepper import Stepper
    from .model import Case

AFTER_PHYSICS = 20
"""Tables of a lower rank than this are read before the equations are set up, as they define those."""


class CaseTable(Table):
    """The base class for adding a table to case files, or keys to a table. The hook `igfw_tables` offers it.

    A subclass is a pydantic model whose fields are the keys. `case.table(TheClass)` returns the validated values.
    Several classes may add keys to the same table. All the methods are optional.
    """

    key: ClassVar[str]
    """The name of the table in a case file, such as `"time"`."""
    attribute: ClassVar[str] = ""  # another name for it, where a method of the case has that of the key
    form: ClassVar[Literal["one", "named", "listed"]] = "one"
    """Whether it is written as [key], as [key.NAME] or as [[key]]."""
    rank: ClassVar[int] = 100
    """Tables are read, checked and written in this order. The default comes after all that a scheme needs."""
    most: ClassVar[int] = 100
    """The greatest number of these tables that a case may have, if the form is "named" or "listed"."""
    is_required: ClassVar[bool] = False
    """Whether a case that lacks the table is refused."""
    replaces: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """For each key, the other keys that are dropped when `--set` gives it, as `dt` displaces `cfl`."""

    @classmethod
    def constants(cls, tables: Mapping[str, Any]) -> dict[str, tuple[str, Any]]:
        """Return keys of this table that any expression may use as constants, as it may use `gamma`.

        `tables` is the whole case, not yet validated. The result maps each name to its dotted key and to its value as
        written, or to None if it has no value.
        """
        return {}

    @classmethod
    def functions(cls, tables: Mapping[str, Any]) -> Mapping[str, Function]:
        """Return further functions that any expression may call, by name. `tables` is the case, not yet validated."""
        return {}

    @classmethod
    def amend_case(cls, case: Case) -> dict[str, str]:
        """Change other parts of the case to suit these keys, before any `check_case` is called.

        Return a description of each change, in the form that `corrections` uses.
        """
        return {}

    @classmethod
    def check_case(cls, case: Case) -> None:
        """Raise an `InputError` if these keys do not fit the rest of the case. Every table has been read by now."""

    @classmethod
    def check_start(cls, stepper: Stepper) -> None:
        """Raise an `InputError` if a new run should not start. A stored run that is opened or resumed is not asked."""

    @classmethod
    def corrections(cls, case: Case) -> dict[str, str]:
        """Return the faults in igfw's numerics that have been corrected for such a case, each under a fixed key.

        When a run from before a correction is resumed, the user is told of it.
        """
        return {}

    @classmethod
    def of_format_1(cls, tables: dict[str, Any]) -> dict[str, Any]:
        """Return the tables of a case of `format_version` 1, changed so that these keys keep their old meaning."""
        return tables

    @classmethod
    def dump(cls, table: Any) -> Any:
        """Return the table in TOML's types, as a run stores it. An empty one is left out of the file."""
        if isinstance(table, dict):
            return {name: cls.dump(item) for name, item in table.items()}
        return [*map(cls.dump, table)] if isinstance(table, list) else table.model_dump(exclude_none=True)

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        """Return a warning for anything in these keys that has no effect, or that makes the result doubtful."""
        return []

    @classmethod
    def plugins_in(cls, case: Case) -> list[Plugin]:
        """Return the plugins that these keys name, so that a run records them and a study's workers get them."""
        return []

    @classmethod
    def headline(cls, case: Case) -> list[str]:
        """Return a few words about these keys, for the lines that a run prints first."""
        return []

    @classmethod
    def expand_settings(cls, settings: dict[str, Any], tables: Mapping[str, Any]) -> dict[str, Any]:
        """Return the dotted keys and values of `--set`, with any others that must change along with them."""
        return settings

    @classmethod
    def outdated(cls, case: Case, original: Callable[[], Any], settings: Mapping[str, Any]) -> str | None:
        """Return a warning if `--set` has made this table untrue, as it may an exact solution. It is then dropped.

        `original()` returns the case without the changes, which are in `settings`.
        """
        return None


class PluginList(CaseTable):
    """A table `[[key]]` that lists plugins of one kind, each by a name or by a table with `name` and options."""

    form = "listed"
    base: ClassVar[type[Plugin]]
    """The base class of the plugins, such as `Source`."""

    @classmethod
    def read(cls, values: Any) -> Any:
        return cls.base.choose(values)

    @classmethod
    def plugins_in(cls, case: Case) -> list[Any]:
        return case.listed(cls)

    @classmethod
    def headline(cls, case: Case) -> list[str]:
        return list(map(str, cls.plugins_in(case)))


@cache
def combined(tables: tuple[type[CaseTable], ...]) -> type[CaseTable]:
    """Return one class with the keys of all."""
    bases = tuple(
        table for table in tables[::-1] if not any(other is not table and issubclass(other, table) for other in tables)
    )
    if len(bases) == 1:
        return bases[0]

    def reduce(table: CaseTable) -> tuple[Any, ...]:
        """Pickle cannot find this class by its name, so another rank makes it again."""
        return _empty_table, (tables,), table.__getstate__()

    return type(tables[0].__name__, bases, {"__module__": __name__, "__reduce__": reduce})


def _empty_table(tables: tuple[type[CaseTable], ...]) -> CaseTable:
    model = combined(tables)
    return model.__new__(model)


def read_table(model: type[CaseTable], tables: Mapping[str, Any]) -> Any:
    key = model.key
    given = tables.get(model.key, [] if model.form == "listed" else {})

    def read(place: str, values: Any) -> Any:
        with under(place):
            return model.read(values)

    if model.form == "listed":
        items = given if isinstance(given, list | tuple) else [given]
        limit_count(items, model.most, key)
        return [read(key if issubclass(model, PluginList) else f"{key}.{n}", item) for n, item in enumerate(items)]
    if model.form == "one":
        return read(key, given)
    if not isinstance(given, Mapping):
        raise InputError(f"found {brief(given)}; expected a table for each, as in [{key}.name]", key)
    limit_count(given, model.most, key)
    return {str(name): read(f"{key}.{name}", item) for name, item in given.items()}


@contextmanager
def naming_missing_groups() -> Iterator[None]:
    """If an unknown key belongs to a group that was left out, say that instead."""
    try:
        yield
    except InputError as error:
        first, *rest = map(spelling, error.key.split("."))

        def has_key(table: type[CaseTable]) -> bool:
            return table.key == first and (not rest or rest[0] in map(spelling, table.model_fields))

        if error.problem.startswith("unknown key") and (reason := groups().why_missing("igfw_tables", has_key)):
            raise InputError(reason, error.key) from None
        raise
