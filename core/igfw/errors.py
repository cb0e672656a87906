"""The errors that users are meant to read. Anything else that escapes is a bug."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class IgfwError(Exception):
    """The base class of `InputError`, `PluginError` and `RunFailed`. Catch it to catch all three."""


class InputError(IgfwError, ValueError):
    """A mistake in a case, a flag or a file.

    `problem` says what is wrong. `key` is the dotted key or the flag at fault, such as `time.end`, if there is one. The
    message is the key, a colon and the problem.
    """

    def __init__(self, problem: str, key: str = "") -> None:
        super().__init__(problem, key)
        self.problem = problem
        self.key = key

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem

    def under(self, parent: str) -> InputError:
        """Return the same error with `parent` put before its key, so that `end` under `time` becomes `time.end`."""
        return InputError(self.problem, ".".join(part for part in (parent, self.key) if part))


class MissingGroup(InputError, AttributeError):
    """A public name was asked for whose group of plugins has been left out."""


class PluginError(IgfwError):
    """A plugin cannot be loaded or compiled, or one of its methods returned the wrong thing."""


class TraceError(TypeError):
    """A kernel did something with a symbolic value that cannot be compiled. The message gives the mend."""


class Unsuited(TraceError):
    """A plugin asked for what the case's gas does not have. The message follows the plugin's name."""


class MissingScalar(TraceError, IndexError):
    """A plugin used a passive scalar that it does not have. The arguments are what it did, and how many it has."""

    def __str__(self) -> str:
        return (
            f"this plugin {self.args[0]}, but it sees {self.args[1]} scalar(s). Only sources and quantities see the "
            "scalars, in the order of the case's [scalars.NAME] tables; igfw carries them for every other kind"
        )


class RunFailed(IgfwError):
    """A run cannot go on, as when a density turns negative. The simulation still holds its last good state."""


class Stopped(KeyboardInterrupt):
    """A signal or the wall time stopped a run, after its checkpoint was written. `status` is the one to exit with."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status


_OPPOSITES = ({"in", "ou"}, {"mi", "ma"})  # inflow is spelled much like outflow, but was not meant to be


def unknown(what: str, found: object, allowed: Iterable[str]) -> str:
    """Say that a name is unknown, with the nearest one and all that are allowed."""
    by_spelling = {name.lower(): name for name in allowed}
    nearest = difflib.get_close_matches(word := str(found).lower()[:80], by_spelling, n=1, cutoff=0.5)
    nearest = [name for name in nearest if not any({word[:2], name[:2]} == pair for pair in _OPPOSITES)]
    hint = f" Did you mean {by_spelling[nearest[0]]!r}?" if nearest else ""
    return f"unknown {what} {brief(found)}.{hint} Allowed: {', '.join(by_spelling.values()) or 'none'}"


def brief(value: object, limit: int = 70) -> str:
    """A value as a message shows it."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."
