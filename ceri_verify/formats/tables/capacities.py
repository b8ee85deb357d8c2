"""Capacities from a table, a JSON object or a mapping."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ceri_verify.formats.files import PathLike, decode, located, parse_json, read_bytes
from ceri_verify.formats.names import clean, key, refuse_duplicates
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables.cells import is_numeric, read_numbers
from ceri_verify.formats.tables.reading import Reading
from ceri_verify.formats.tables.table import Row, Table, is_workbook, read_table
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
        self._options, self._entries = options, list[Capacity]()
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
            if column.is_distinct and not mentions(column.header, STAFF):
                self.names |= column.keys

    def entries(self, goods: Sequence[str]) -> list[Capacity]:
        if self.reading is None:
            return self._entries
        with located(self.label):
            return _from_table(self.reading, set(map(key, goods)), self._options)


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
    for problem in table.strays():
        raise InputError(problem)
    across = len(table.rows) == 2 and len(table.header) > 2 and all(map(is_numeric, table.rows[1].cells[1:]))
    if across and not any(mentions(name, CAPACITY | MAXIMUM) for name in table.header[1:]):
        table = table.transposed()
    reading = Reading(replace(table, depth=0) if any(map(is_numeric, table.header[1:])) else table)
    stated = reading.named([] if options.capacities_units is None else [options.capacities_units], "--capacities-units")
    numeric = [column for column in reading.columns if column.has_numbers]
    for column in (column for column in numeric if column not in stated):
        limit = mentions(column.header, CAPACITY | MAXIMUM | {"load", "workload"})
        if mentions(column.header, MINIMUM):
            column.role = "minimum sizes"
        elif limit and mentions(column.header, STAFF) and len(numeric) > 1:
            column.role = "supervisors' limits"
    plain = [column for column in reading.open if mentions(column.header, CAPACITY)]
    headed = plain or [column for column in reading.open if column in numeric and mentions(column.header, MAXIMUM)]
    if not headed and len(numeric) == 1:
        headed = [each for each in numeric if says(each.header, AGENT) and each.header.endswith("s")]
    units = stated or headed or (reading.open[1:] if len(reading.columns) == 2 else [])
    if len(units) != 1:
        units = units or [column for column in reading.open if column in numeric][-1:]
        if not units:
            raise InputError(f"{table.place(table.rows[0])}: expected a column of goods and one of their capacities")
        problem = "may give the capacities; say which column does with --capacities-units"
        reading.doubt(f"{reading.about(units[0])} {problem}", capacities_units=reading.names(units[:1])[0])
    units[0].role = _UNITS
    for column in reading.open:
        if column in numeric and mentions(column.header, CAPACITY | MAXIMUM):
            column.role = f"the limits in {quote(column.header)}"
    for column in (column for column in reading.columns if column.role not in ("", _UNITS)):
        reading.unchecked += [column.role] if column.keys - {"0"} else []
        column.role += ": not checked"
    return reading


def _from_table(reading: Reading, goods: set[str], options: ReadOptions) -> list[Capacity]:
    table, rows = reading.table, reading.table.body
    stated = reading.named([] if options.capacities_good is None else [options.capacities_good], "--capacities-good")
    if not (stated or reading.open):
        raise InputError(f"{table.place(table.rows[0])}: expected a column of goods and one of their capacities")
    good = max(stated or reading.open, key=lambda each: (len(each.keys & goods), mentions(each.header, GOOD)))
    good.role = "good"
    units = next(column.index for column in reading.columns if column.role == _UNITS)
    ranges = {row.number: found for row in rows if (found := _RANGE.fullmatch(row.cells[units]))}
    if any(int(found[1]) for found in ranges.values()):
        reading.unchecked.append("minimum sizes")
    rows = [
        Row(n, [*cells[:units], ranges[n][2], *cells[units + 1 :]]) if n in ranges else Row(n, cells)
        for n, cells in rows
    ]
    numbers = read_numbers(table, rows, [units], options.decimal, whole=True)
    refuse_duplicates("good", ((table.place(row), table.name(row, good.index, "good")) for row in rows))
    entries = []
    for row in rows:
        place = table.place(row, units)
        if row.cells[units] in numbers:
            amount = read_integer(numbers[row.cells[units]], place, 0, MAX_COUNT)
            entries.append(Capacity(clean(row.cells[good.index]), amount, table.place(row)))
        else:
            reading.doubt(f"{place}: the capacity of {quote(row.cells[good.index])} is missing")
    reading.finish()
    return entries
