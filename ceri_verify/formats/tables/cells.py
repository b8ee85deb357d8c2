"""Numbers in table cells, with either decimal mark."""

import re
from collections.abc import Collection, Iterable
from fractions import Fraction

from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.numbers import TOO_MANY_DIGITS, read_number, within_digits

_MISSING = frozenset({"na", "n/a", "#n/a", "nan", "null", "none"})
_BLANKS = _MISSING | {"", "-", "–", "—"}
_NUMBER = re.compile(r"[+\-−]?(?=[.,]?[0-9])[0-9.,'\s]*(?:[eE][+-]?[0-9]+|/\s*[0-9]+)?\s*%?")
_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:[{0}'\s][0-9]{{3}})+(?:[{1}][0-9]+)?"
_CODES = re.compile(r"(?:[A-Za-z]?[0-9]+(?: |$))+|(?:[A-Za-z](?: |$))+")
_MARKS = {"point": (",", "."), "comma": (".", ",")}


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def parts(text: str, separator: str | None = None) -> list[str]:
    """The names in a cell that holds several, by default between the first separator that it has.

    >>> parts("Art; Law, UK;"), parts("['a', 'b']"), parts("12 7 p3")
    (['Art', 'Law, UK'], ['a', 'b'], ['12', '7', 'p3'])
    """
    bracketed = text[:1] + text[-1:] == "[]"
    pieces = (text[1:-1] if bracketed else text).split(separator or separator_in([text]))
    return [part for piece in pieces if (part := piece.strip(" '\"" if bracketed else None))]


def separator_in(texts: Collection[str]) -> str:
    spaced = " " if all(map(_CODES.fullmatch, texts)) else ";"
    return next((each for each in (";", "|", "\n", ">", ",") if any(each in text for text in texts)), spaced)


def is_missing(text: str) -> bool:
    """Whether a cell says that its value is not known, as opposed to being left empty."""
    return text.casefold() in _MISSING


def is_numeric(text: str) -> bool:
    return len(text) < 400_000 and _NUMBER.fullmatch(text.lstrip("'")) is not None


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


def read_numbers(
    table: Table, rows: Iterable[Row], columns: Iterable[int], decimal: str | None, *, whole: bool = False
) -> dict[str, Fraction]:
    """The value of each text in these cells that is not blank. One decimal mark must fit them all.

    Where both marks fit and disagree, as for 1,500, the user has to say. The exception is a point in a workbook or
    in a file whose cells are separated by commas, unless the numbers are counts.
    """
    columns = list(columns)
    places: dict[str, tuple[Row, int]] = {}
    for row in rows:
        for column in columns:
            places.setdefault(row.cells[column], (row, column))
    readings: dict[str, dict[str, Fraction]] = {mark: {} for mark in ([decimal] if decimal else _MARKS)}
    for text, (row, column) in places.items():
        if is_blank(text):
            continue
        place = table.place(row, column)
        values = {m: value for m in readings if is_numeric(text) and (value := _read(text, m, place)) is not None}
        if not values:
            other = is_numeric(text) and any(_read(text, mark, place) is not None for mark in _MARKS)
            hint = f" with a decimal {next(iter(readings))}, as in the rest of the table" if other else ""
            raise InputError(f"{place}: expected a number{hint}, got {quote(text)}")
        readings = {mark: readings[mark] for mark in values}
        for mark, value in values.items():
            readings[mark][text] = value
    first, *others = readings.values()
    for text in (text for other in others for text in first if first[text] != other[text]):
        if whole and (first[text].denominator == 1) != (others[0][text].denominator == 1):
            return first if first[text].denominator == 1 else others[0]
        if whole or "," in text or table.delimiter not in (",", None):
            raise InputError(
                f"{table.place(*places[text])}: {quote(text)} can be read with a decimal point or a decimal comma; "
                "say which with --decimal point or --decimal comma"
            )
    return first
