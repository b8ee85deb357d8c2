"""The numbers in a table's cells, with either decimal mark."""

import re
from collections.abc import Mapping
from fractions import Fraction

from ceri_verify.formats.tables.cells import is_blank, is_numeric
from ceri_verify.formats.tables.reading import Reading
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.numbers import TOO_MANY_DIGITS, read_integer, read_number, within_digits

_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:[{0}'\s][0-9]{{3}})+(?:[{1}][0-9]+)?"
_MARKS = {"point": (",", "."), "comma": (".", ",")}


def read_counts(reading: Reading, places: Mapping[str, str], most: int) -> dict[str, int]:
    """As `read_numbers`, where each has to be a whole number from 0 to `most`."""
    numbers = read_numbers(reading, places, whole=True)
    return {text: read_integer(number, places[text], 0, most) for text, number in numbers.items()}


def read_numbers(reading: Reading, places: Mapping[str, str], *, whole: bool = False) -> dict[str, Fraction]:
    """The value of each text of `Reading.places` that is not blank. One decimal mark must fit them all.

    Where both marks fit and disagree, as for 1,500, the user has to say. The exception is a point in a workbook or
    in a file whose cells are separated by commas, unless the numbers are counts.
    """
    decimal = reading.options.decimal
    by_mark: dict[str, dict[str, Fraction]] = {mark: {} for mark in ([decimal] if decimal else _MARKS)}
    for text, place in places.items():
        if is_blank(text):
            continue
        values = {m: value for m in by_mark if is_numeric(text) and (value := _read(text, m, place)) is not None}
        if not values:
            other = is_numeric(text) and any(_read(text, mark, place) is not None for mark in _MARKS)
            hint = f" with a decimal {next(iter(by_mark))}, as in the rest of the table" if other else ""
            raise InputError(f"{place}: expected a number{hint}, got {quote(text)}")
        by_mark = {mark: by_mark[mark] for mark in values}
        for mark, value in values.items():
            by_mark[mark][text] = value
    first, *others = by_mark.values()
    for text in (text for other in others for text in first if first[text] != other[text]):
        if whole and (first[text].denominator == 1) != (others[0][text].denominator == 1):
            return first if first[text].denominator == 1 else others[0]
        if whole or "," in text or reading.table.delimiter not in (",", None):
            raise InputError(
                f"{places[text]}: {quote(text)} can be read with a decimal point or a decimal comma; "
                "say which with --decimal point or --decimal comma"
            )
    return first


def _read(text: str, mark: str, place: str) -> Fraction | None:
    """The number under one convention, or None if it is not written in that convention."""
    grouping, point = _MARKS[mark]
    body = text.lstrip("'").replace("−", "-").rstrip("% \u00a0\u202f")
    if re.fullmatch(_GROUPED.format(grouping, point), body):
        body = re.sub(rf"[{grouping}'\s]", "", body)
    if grouping in body:
        return None
    try:
        number = read_number(body.replace(point, "."), place)
        return within_digits(number / 100, place) if text.endswith("%") else number
    except InputError as error:
        if str(error).endswith(TOO_MANY_DIGITS):
            raise
        return None
