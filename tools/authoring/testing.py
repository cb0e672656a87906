"""Runs the checks on a plugin."""

from __future__ import annotations

import statistics
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Unpack

import numpy as np

from igfw import IgfwError, InputError, Simulation
from igfw.internals import (
    KINDS,
    SchemeFlags,
    explain,
    given_flags,
    locating_plugin_errors,
    parse_choice,
    registry,
    spelling,
    unknown,
)
from igfw.plugin import Plugin

from .bench import Bench, with_required_options
from .catalogue import strange_kind
from .checks import CHECKS, yardstick
from .comparison import CheckOutcome
from .law_checks import LAW_CHECKS
from .run_checks import RUN_CHECKS


class Check(NamedTuple):
    """The outcome of one check on a plugin."""

    name: str
    """The name of the check, such as `consistency`."""
    passed: bool
    """Whether the plugin passed it."""
    detail: str
    """What was measured, and for a failure its likely cause."""


def check_plugin(
    plugin: Plugin | type[Plugin] | str, kind: str | None = None, **scheme: Unpack[SchemeFlags]
) -> list[Check]:
    """Run the checks of `igfw plugins test` on a plugin, and return a `Check` for each that applies to it.

    - `plugin`: a class, an instance, or a name with any options, such as `"muscl:slope=minmod"`.
    - `kind`: its kind, such as `"flux"`. It is needed only if several kinds have a plugin of that name.
    - `recon`, `flux` and the other parts of a scheme: the plugins to try it with, if it needs certain ones.
    """
    found = resolve(plugin, kind)
    flags = given_flags(scheme)
    if wanted := (RUN_CHECKS | LAW_CHECKS).get(found.kind):
        if flags:
            raise InputError(f"has no effect on the checks of the kind {found.kind}", f"--{next(iter(flags))}")
        return _outcomes(wanted, found)
    bench = Bench(found, flags)
    if bench.kind in bench.flags:
        raise InputError(
            f"would replace {bench.plugin.name!r}, which is the plugin being checked. Leave this flag out",
            f"--{bench.kind}",
        )
    try:
        bench.case()
    except InputError as error:
        return [Check("set-up", False, f"{error}. Give it what it needs by options, or by flags such as --flux")]
    return _outcomes(CHECKS, bench)


def _outcomes(wanted: Mapping[str, Callable[[Any], CheckOutcome]], subject: Any) -> list[Check]:
    checks = []
    for name, check in wanted.items():
        try:
            with locating_plugin_errors(), np.errstate(all="ignore"):
                outcome = check(subject)
        except IgfwError as error:
            outcome = False, " ".join(str(error).split())
        except Exception as error:  # one odd output must not cost the author the other checks
            outcome = False, f"The check could not make sense of the plugin's output: {explain(error)}"
        if outcome:
            checks.append(Check(name, bool(outcome[0]), outcome[1]))
    return checks


def assert_plugin_passes(
    plugin: Plugin | type[Plugin] | str, kind: str | None = None, **scheme: Unpack[SchemeFlags]
) -> None:
    """Raise an `AssertionError` that lists the checks which a plugin fails, if any. Call it from the plugin's tests.

    The arguments are those of `check_plugin`.
    """
    __tracebackhide__ = True
    if failed := [
        f"{check.name}: {check.detail}" for check in check_plugin(plugin, kind, **scheme) if not check.passed
    ]:
        raise AssertionError("\n".join(failed))


def resolve(plugin: Any, kind: str | None = None) -> Plugin:
    if not isinstance(plugin, str):
        plugin_class: Any = plugin if isinstance(plugin, type) else type(plugin)
        registry().adopt(plugin_class)
        if plugin_class.kind not in KINDS:
            raise InputError(f"there are no checks for {plugin_class.name!r}. {strange_kind(plugin_class)}")
        return with_required_options(plugin) if isinstance(plugin, type) else plugin
    if kind is not None and spelling(kind) not in KINDS:
        raise InputError(unknown("kind", kind, KINDS), "--kind")
    options = parse_choice(plugin)
    name = options.pop("name")
    kinds = [spelling(kind)] if kind else [other for other in KINDS if registry().matches(other, name)]
    user_kinds = [other for other in kinds if not all(entry.is_built_in for entry in registry().matches(other, name))]
    strange = [entry.plugin for entry in registry().entries if entry.plugin.name == name]
    if not (user_kinds or kind) and (strange := [other for other in strange if other.kind not in KINDS]):
        return resolve(strange[0])
    kinds = user_kinds or kinds
    if not kinds:
        names = [known for other in KINDS for known in registry().names(other)]
        raise InputError("\n".join([unknown("plugin", name, names), *registry().groups.failures]))
    if len(kinds) > 1:
        raise InputError(f"{name!r} names plugins of the kinds {' and '.join(kinds)}; choose one with --kind")
    return with_required_options(registry().find(kinds[0], name), options)


def timed_ratio(plugin: Plugin, flags: Mapping[str, Any]) -> tuple[float, str]:
    """A step's time over that with a built-in of the same kind, as a median of interleaved pairs; and its name."""
    benches = Bench(plugin, flags), yardstick(Bench(plugin, flags))
    with warnings.catch_warnings(action="ignore"):  # about the bench's case, which is not the author's
        simulations = [Simulation(bench.case(cells=(128, 128)), threads=1) for bench in benches]

    def seconds(simulation: Simulation) -> float:
        start = time.perf_counter()
        simulation.advance(steps=2)
        return time.perf_counter() - start

    ratios = [seconds(simulations[0]) / seconds(simulations[1]) for _ in range(15)]
    return statistics.median(ratios), benches[1].plugin.name
