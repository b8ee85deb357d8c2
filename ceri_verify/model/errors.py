"""The errors that reach users, and the hints that go with them."""

from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause."""

    def for_command(self, arguments: Sequence[str]) -> list[str]:
        """The lines of the message, for somebody who ran the command with these arguments."""
        return [str(self)]


class NotApplicable(InputError):
    """The economy lies outside the domain of a mechanism or a method."""


class Undecided(RuntimeError):
    """A computation reached a stated limit, or failed, before it had an exact answer."""


def quote(value: object, width: int = 80) -> str:
    """A value as it appears in a message: escaped, and cut if it is long."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        return f"a very large {type(value).__name__}"
    return text if len(text) <= width else text[: width - 3] + "..."


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest known one.

    >>> unknown("key", "rankng", ["name", "ranking"])
    "unknown key 'rankng'; did you mean 'ranking'?"
    """
    from difflib import get_close_matches

    names = list(known)
    folded = {each.casefold(): each for each in reversed(names)}
    near = get_close_matches(str(name)[:200].strip().casefold(), folded, n=1)
    message = f"unknown {kind} {quote(name)}"
    if near:
        return f"{message}; did you mean {quote(folded[near[0]])}?"
    if 0 < len(names) <= 16:
        return f"{message}; expected one of {', '.join(map(quote, names))}"
    return message
