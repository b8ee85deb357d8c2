"""A measured number, with how much is known of it."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Literal

Standing = Literal["exact", "at-least", "at-most", "estimate", "none", "unknown"]

_MARKS = {"exact": "=", "at-least": "≥", "at-most": "≤", "estimate": "≈"}
_ROUNDING = {"at-least": ROUND_FLOOR, "at-most": ROUND_CEILING}
_DIGITS = 5

LEGEND = (
    f"= is exact (shown to {_DIGITS} digits), ≥ and ≤ are proved bounds, and ≈ is an estimate from samples or floats. "
    '"none": no value will do. "unknown": out of reach at this size.'
)


@dataclass(frozen=True)
class Figure:
    """`value` is None where no number will do ("none"), or where it could not be found ("unknown").

    >>> print(Figure("exact", Fraction(1, 20)), Figure("at-least", Fraction(2, 3)), Figure("none"), sep="; ")
    = 0.05; ≥ 0.66666; none
    """

    standing: Standing
    value: Fraction | None = None

    def __str__(self) -> str:
        if self.value is None:
            return self.standing
        context = Context(prec=_DIGITS, rounding=_ROUNDING.get(self.standing, ROUND_HALF_EVEN))
        number = context.divide(Decimal(self.value.numerator), Decimal(self.value.denominator))
        return f"{_MARKS[self.standing]} {number:g}"


UNKNOWN = Figure("unknown")
