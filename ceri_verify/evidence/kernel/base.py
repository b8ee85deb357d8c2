"""What a rule of the kernel is."""

from collections.abc import Callable

from ceri_verify.evidence.results import Result
from ceri_verify.model.economy import Economy
from ceri_verify.model.outcome import Outcome


class Rejected(Exception):
    """The evidence does not support the verdict. The message gives the claimed and the derived value."""


# A rule gets a result that holds or is violated, with the economy and outcome that it has or inherits. It raises
# `Rejected` unless the evidence proves the verdict, and returns a phrase that says what it confirmed.
Rule = Callable[[Result, Economy, Outcome | None], str]


def require(condition: object, message: str) -> None:
    if not condition:
        raise Rejected(message)
