"""Capacities from a table, a JSON object or a mapping."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ceri_verify.formats.files import PathLike, decode, located, parse_json, read_bytes
from ceri_verify.formats.names import clean, key, refuse_duplicates
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables.cells import is_numeric
from ceri_verify.formats.tables.columns import Columns
from ceri_verify.formats.tables.loading import is_workbook, read_table
from ceri_verify.formats.tables.numbers import read_counts
from ceri_verify.formats.tables.reading import Reading
from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.formats.tables.vocabulary import (
    AGENT,
    CAPACITY,
    GOOD,
    IDENTITY,
    MAXIMUM,
    MINIMUM,
    STAFF,
    mentions,
    says,
)
from ceri_verify.model.documents import read_mapping
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.limits import MAX_COUNT
from ceri_verify.model.numbers import read_integer

_UNITS = "capacity"
_TOO_FEW = "expected a column of goods and one of their capacities"
_RANGE = re.compile(r"([0-9]{1,9}) ?(?:[-–]|to) ?([0-9]{1,9})")


class Capacity(NamedTuple):
    good: str
    units: int
    place: str


class CapacitySource:
    """Capacities whose column of goods is not chosen until the goods of the preferences are known.

    Attributes:
        names: The keys of all that may be the name of a good.
        reading: The roles of the columns, if the source is a table.
    """

    def __init__(self, source: PathLike | Mapping[str, Any] | None, options: ReadOptions) -> None:
        self.label = os.fspath(source) if isinstance(source, str | os.PathLike) else "capacities"
        self._entries: list[Capacity] = []
        self.reading: Reading | None = None
        if isinstance(source, Mapping):
            self._entries = _from_mapping(source)
        elif source is not None:
            with located(source):
                data = read_bytes(source)
                if not is_workbook(data) and (text := decode(data, options.encoding)).lstrip().startswith("{"):
                    self._entries = _from_mapping(parse_json(text))
                else:
                    self.reading = _read_roles(read_table(data, options.encoding, of_capacities=True), options)
        self.names = {key(entry.good) for entry in self._entries}
        for column in self.reading.open if self.reading else ():
            if column.is_distinct and not column.mentions(STAFF):
                self.names |= column.keys

    def entries(self, goods: Sequence[str]) -> list[Capacity]:
        if self.reading is None:
            return self._entries
        with located(self.label):
            return _from_table(self.reading, set(map(key, goods)))


def _from_mapping(mapping: object) -> list[Capacity]:
    places = (
        (good, units, f"capacities[{quote(good)}]") for good, units in read_mapping(mapping, "capacities").items()
    )
    return [Capacity(good, read_integer(units, place, 0, MAX_COUNT), place) for good, units, place in places]


def _with_one_header(table: Table) -> Table:
    """A second row that names no good and has no number is part of the header, as below a merged cell."""
    if len(table.rows) < 3:
        return table
    top, second, *body = table.rows
    label = second.cells[0]
    if any(map(is_numeric, [*top.cells, *second.cells])) or (label and not says(label, GOOD | IDENTITY | {"title"})):
        return table
    header, spanning = [], ""
    for upper, lower in zip(top.cells, second.cells, strict=True):
        spanning = upper or spanning
        header.append(f"{spanning} {lower}".strip() if lower else upper)
    return replace(table, rows=[Row(top.number, header), *body])


def _read_roles(table: Table, options: ReadOptions) -> Reading:
    """Find the column of units, and those of constraints that are not modelled."""
    table = _with_one_header(table)
    table.refuse_strays()
    across = len(table.rows) == 2 and len(table.header) > 2 and all(map(is_numeric, table.rows[1].cells[1:]))
    if across and not any(mentions(name, CAPACITY | MAXIMUM) for name in table.header[1:]):
        table = table.transposed()
    reading = Reading(replace(table, depth=0) if any(map(is_numeric, table.header[1:])) else table, options)
    stated = reading.named([] if options.capacities_units is None else [options.capacities_units], "--capacities-units")
    numeric = reading.columns.with_numbers
    if len(numeric) > 1:
        limits = (numeric - stated).mentioning(CAPACITY | MAXIMUM | {"load", "workload"})
        reading.give("supervisors' limits", limits.mentioning(STAFF))
    reading.give("minimum sizes", (numeric - stated).mentioning(MINIMUM))
    units = stated or _likeliest_units(reading)
    if len(units) != 1:
        units = units or reading.open.with_numbers[-1:]
        if not units:
            raise InputError(f"{table.top()}: {_TOO_FEW}")
        problem = "may give the capacities; say which column does with --capacities-units"
        reading.ask(units[0], problem, capacities_units=reading.names(units[:1])[0])
    units[0].role = _UNITS
    for column in reading.open.with_numbers.mentioning(CAPACITY | MAXIMUM):
        column.role = f"the limits in {quote(column.header)}"
    for column in reading.columns - reading.with_role("", _UNITS):
        reading.unchecked += [column.role] if column.keys - {"0"} else []
        column.role += ": not checked"
    return reading


def _likeliest_units(reading: Reading) -> Columns:
    """By a header such as "Seats", or else "Max size", or else "Students". Of two columns, it is the second."""
    columns, numeric = reading.open, reading.columns.with_numbers
    people = numeric.saying(AGENT).where(lambda each: len(numeric) == 1 and each.header.endswith("s"))
    second = columns[1:] if len(reading.columns) == 2 else Columns()
    return columns.mentioning(CAPACITY) or columns.with_numbers.mentioning(MAXIMUM) or people or second


def _from_table(reading: Reading, goods: set[str]) -> list[Capacity]:
    table, named = reading.table, reading.options.capacities_good
    columns = reading.open if named is None else reading.named([named], "--capacities-good")
    if not columns:
        raise InputError(f"{table.top()}: {_TOO_FEW}")
    good = max(columns, key=lambda each: (len(each.keys & goods), each.mentions(GOOD)))
    (units,) = reading.with_role(_UNITS)
    if good is units:
        problem = f"the column {quote(good.header)} seems to give the units; name theirs with --capacities-units"
        raise InputError(f"--capacities-good: {problem}")
    good.role = "good"
    rows = []
    for row in table.body:
        span = _RANGE.fullmatch(row.cells[units.index])
        rows.append(row.with_cell(units.index, span[2]) if span else row)
        if span and int(span[1]):
            reading.unchecked.append("minimum sizes")
    counts = read_counts(reading, reading.places(rows, [units]), MAX_COUNT)
    refuse_duplicates("good", ((table.place(row), table.name(row, good.index, "good")) for row in rows))
    entries = []
    for row in rows:
        name, text = row.cells[good.index], row.cells[units.index]
        if text in counts:
            entries.append(Capacity(clean(name), counts[text], table.place(row)))
        else:
            reading.doubt(f"{table.place(row, units.index)}: the capacity of {quote(name)} is missing")
    reading.finish()
    return entries
