"""Exact numbers, read from and written to documents."""

import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from decimal import MAX_EMAX, MAX_PREC, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from math import lcm
from typing import TypeVar

from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.limits import MAX_DIGITS
from ceri_verify.model.steps import Step

Key = TypeVar("Key")

_Exact = int | numbers.Rational
_Number = float | Decimal | numbers.Real

TOO_MANY_DIGITS = f"a number may have at most {MAX_DIGITS:,} digits"

# Python converts between integers and digits in quadratic time, so a longer number is converted in halves.
_SHORT_DIGITS = 600
_UNROUNDED = Context(prec=MAX_PREC, Emax=MAX_EMAX)

_RATIO = re.compile(r"([+-]?[0-9]+)\s*/\s*([0-9]+)")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,9})?")


def is_float(value: object) -> bool:
    """Whether a number came in a form that may have been rounded. Strings and integers are exact."""
    return not isinstance(value, _Exact) and isinstance(value, _Number)


def read_number(value: object, where: str) -> Fraction:
    """Read a ratio, an integer or a decimal. A float stands for its shortest decimal form.

    >>> read_number("5/12", "x"), read_number(0.1, "x")
    (Fraction(5, 12), Fraction(1, 10))
    """
    if type(value) is int:
        return within_digits(Fraction(value), where)
    if isinstance(value, str) and len(value) < 40 and (plain := _plain_number(value)) is not None:
        return plain
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return within_digits(Fraction(int(value.numerator), int(value.denominator)), where)
    if isinstance(value, str) or is_float(value):
        text = str(value).strip()
        if len(text) > 2 * MAX_DIGITS + 2:
            raise InputError(f"{where}: {TOO_MANY_DIGITS}")
        if ratio := _RATIO.fullmatch(text):
            top, bottom = (_from_decimal(part, where) for part in ratio.groups())
            if not bottom:
                raise InputError(f"{where}: {quote(text)} divides by zero")
            return top / bottom
        if _DECIMAL.fullmatch(text):
            return _from_decimal(text, where)
    raise InputError(f'{where}: expected a finite number such as 3, 0.25 or "5/12", got {quote(value)}')


@lru_cache(1 << 12)
def _plain_number(text: str) -> Fraction | None:
    """Most numbers of a large market, or of a mechanism's replies, are bare integers or ratios, and they recur."""
    top, slash, bottom = text.partition("/")
    if not (text.isascii() and top.isdigit()):
        return None
    if not slash:
        return Fraction(int(top))
    return Fraction(int(top), int(bottom)) if bottom.isdigit() and int(bottom) else None


def _from_decimal(text: str, where: str) -> Fraction:
    number = Decimal(text)
    if len(text) > MAX_DIGITS + 1 or abs(number.adjusted()) > MAX_DIGITS:
        raise InputError(f"{where}: {TOO_MANY_DIGITS}")
    if len(text) <= _SHORT_DIGITS and abs(number.adjusted()) <= _SHORT_DIGITS:
        return Fraction(number)
    sign, digits, exponent = number.as_tuple()
    top, shift = _integer("".join(map(str, digits))), int(exponent)
    return within_digits(Fraction((-top if sign else top) * _ten_to(max(shift, 0)), _ten_to(max(-shift, 0))), where)


@lru_cache(64)
def _ten_to(exponent: int) -> int:
    return int(10**exponent)


def _integer(digits: str) -> int:
    if len(digits) <= _SHORT_DIGITS:
        return int(digits)
    half = len(digits) // 2
    return _integer(digits[:-half]) * _ten_to(half) + _integer(digits[-half:])


def _decimal(number: int) -> Decimal:
    if number.bit_length() <= 3 * _SHORT_DIGITS:
        return Decimal(number)
    half = number.bit_length() // 2
    high, low = _decimal(number >> half), _decimal(number & ((1 << half) - 1))
    return _UNROUNDED.fma(high, _UNROUNDED.power(2, half), low)


def within_digits(number: Fraction, where: str) -> Fraction:
    """The limit is on the numerator and the denominator, since a document holds those: 1e-9 has ten digits."""
    top, bottom = number.as_integer_ratio()
    if top.bit_length() + bottom.bit_length() > 3 * MAX_DIGITS and max(abs(top), bottom) >= _ten_to(MAX_DIGITS):
        raise InputError(f"{where}: {TOO_MANY_DIGITS}")
    return number


def read_nonnegative(value: object, where: str) -> Fraction:
    number = read_number(value, where)
    if number < 0:
        raise InputError(f"{where}: must not be negative, got {show_number(number)}")
    return number


def read_integer(value: object, where: str, low: int, high: int) -> int:
    number = read_number(value, where)
    if number.denominator != 1 or not low <= number <= high:
        raise InputError(f"{where}: expected a whole number from {low:,} to {high:,}, got {show_number(number)}")
    return number.numerator


def write_number(number: Fraction | int) -> str:
    """The exact form that documents hold, at any length."""
    try:
        return str(number)
    except ValueError:
        with Step("Writing very long numbers"):
            top = str(_decimal(number.numerator))
            return top if number.denominator == 1 else f"{top}/{_decimal(number.denominator)}"


def show_number(number: Fraction | int) -> str:
    """A form for people: exact where that is short, otherwise rounded and marked with a tilde.

    >>> show_number(Fraction(5, 12)), show_number(Fraction(3333333, 10**7)), show_number(Fraction(10**9, 3 * 10**9 + 1))
    ('5/12', '0.3333333', '~0.333333')
    """
    if abs(number.numerator) < 10**15 and number.denominator < 10**5:
        return str(number)
    top, bottom = _decimal(number.numerator), _decimal(number.denominator)
    close = Context(prec=9).divide(top, bottom)
    return f"{close:g}" if Fraction(close) == number else f"~{Context(prec=6).divide(top, bottom):g}"


def total_of(amounts: Collection[Fraction]) -> Fraction:
    """The sum, reduced once and not after each addition."""
    if len(amounts) == 1:
        return next(iter(amounts))
    tops, common = over_one_denominator(amounts)
    return Fraction(sum(tops), common)


def over_one_denominator(amounts: Iterable[Fraction | float]) -> tuple[list[int], int]:
    """The numerators over the least common denominator, and that denominator. Sums of them need no gcd."""
    ratios = [amount.as_integer_ratio() for amount in amounts]
    denominators = {bottom for _, bottom in ratios}
    common = 1
    # One call for them all could take minutes on very long numbers, in which no progress can be shown.
    for denominator in denominators:
        common = lcm(common, denominator)
    factors = {denominator: common // denominator for denominator in denominators}
    return [top * factors[bottom] for top, bottom in ratios], common


def whole_numbers(amounts: Mapping[Key, Fraction]) -> tuple[dict[Key, int], int]:
    """`over_one_denominator`, for amounts that have keys."""
    tops, common = over_one_denominator(amounts.values())
    return dict(zip(amounts, tops, strict=True)), common
