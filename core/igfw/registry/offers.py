"""Has pluggy call a hook that takes no arguments, and keeps track of which group gave each answer."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pluggy

from ..tracebacks import explain


class Group(NamedTuple):
    """What an entry point or a plugin file holds, and where it came from. A file has no version."""

    source: Any
    package: str
    version: str = ""


def offered(
    manager: pluggy.PluginManager, hook: str, groups: Sequence[Group], report: Callable[[str], None]
) -> list[tuple[Group, Any]]:
    """Each item from some groups, in their order. `report` is told of a group whose hook fails."""
    by_source = {id(group.source): group for group in groups}
    everyone = getattr(manager.hook, hook).get_hookimpls()
    wrapping = {id(each.plugin) for each in everyone if is_wrapper(each)} & by_source.keys()
    givers: dict[int, Group] = {}

    def guarded(implementation: pluggy.HookImpl) -> Callable[[], Any]:
        group = by_source[id(implementation.plugin)]

        def answer() -> Any:
            try:
                given: Any = implementation.function() or ()
                items = dict(given) if isinstance(given, Mapping) else list(given)
            except (Exception, SystemExit) as error:
                report(f"{hook} of package {group.package} failed: {explain(error)}")
                items = []
            givers[id(items)] = group
            return items

        return answer

    def with_groups(answers: Sequence[Any], wrapper: Group) -> list[tuple[Group, Any]]:
        return [(givers.get(id(answer), wrapper), item) for answer in answers for item in _items(answer)]

    plain = [guarded(each) for each in everyone if id(each.plugin) in by_source and id(each.plugin) not in wrapping]
    wrappers = [group for group in groups if id(group.source) in wrapping]
    unwrapped = [each.plugin for each in everyone if id(each.plugin) not in wrapping]
    last = (wrappers or groups or [Group(None, "")])[-1]
    try:
        # pluggy gives the last group's answer first.
        return with_groups(manager.subset_hook_caller(hook, unwrapped).call_extra(plain, {})[::-1], last)
    except Exception as error:
        packages = " or ".join(group.package for group in wrappers)
        report(f"the wrapper of {hook} in package {packages} failed, and is left out: {explain(error)}")
        return with_groups([answer() for answer in plain], last)


def is_wrapper(implementation: pluggy.HookImpl) -> bool:
    return implementation.wrapper or implementation.hookwrapper


def _items(answer: Any) -> list[Any]:
    return list(answer.items() if isinstance(answer, Mapping) else answer)
