"""Rationals over one denominator, so that long sums need no gcd."""

from collections.abc import Mapping
from fractions import Fraction
from math import lcm
from typing import TypeVar

Key = TypeVar("Key")


def whole_numbers(amounts: Mapping[Key, Fraction]) -> tuple[dict[Key, int], int]:
    """The numerators over the least common denominator, and that denominator."""
    denominators = {amount.denominator for amount in amounts.values()}
    common = lcm(*denominators)
    factors = {denominator: common // denominator for denominator in denominators}
    return {key: amount.numerator * factors[amount.denominator] for key, amount in amounts.items()}, common
