"""One reading of a table: a role for each column and leading row, and the doubts that the user has to settle."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ceri_verify.formats.names import clean, key
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables.columns import Column, Columns
from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.model.errors import InputError, quote, unknown
from ceri_verify.model.text import TextTable, first_few, plain_lines, shortened

UNUSED = "not used"
SHOWN = 25
_SPREADSHEET_ERROR = re.compile(r"#(REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)")


def some(texts: Iterable[str], most: int = SHOWN) -> str:
    return first_few(texts, most)


def headers_of(columns: Iterable[Column]) -> str:
    return some(quote(column.header) for column in columns)


@dataclass
class Reading:
    """A reader records each doubt with the options that would settle it, and goes on as if they had been given.

    Attributes:
        unchecked: The constraints that the table states and an economy cannot.
        proposal: The options that settle the `problems`, unless the file `needs_editing`.
    """

    table: Table
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    row_roles: list[tuple[Row, str]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    proposal: dict[str, Any] = field(default_factory=dict)
    needs_editing: bool = False

    @cached_property
    def columns(self) -> Columns:
        """The rows of the table must be settled before this is first used."""
        body = self.table.body
        return Columns(Column(k, name, [row.cells[k] for row in body]) for k, name in enumerate(self.table.header))

    @property
    def open(self) -> Columns:
        """The columns that have no role yet."""
        return self.with_role("")

    def with_role(self, *roles: str) -> Columns:
        return self.columns.where(lambda each: each.role in roles)

    def give(self, role: str, columns: Iterable[Column]) -> None:
        for column in columns:
            column.role = role

    def places(self, rows: Iterable[Row], columns: Sequence[Column]) -> dict[str, str]:
        """Each text in these cells, and where it first stands."""
        places: dict[str, str] = {}
        for row in rows:
            for column in columns:
                if (text := row.cells[column.index]) not in places:
                    places[text] = self.table.place(row, column.index)
        return places

    def doubt(self, problem: str, **settling: Any) -> None:
        """With no options, only a change to the file can settle it."""
        self.problems.append(problem)
        self.needs_editing |= not settling
        self.proposal = merged(self.proposal, settling)

    def ask(self, column: Column, problem: str, **settling: Any) -> None:
        """A doubt about one column. `problem` goes on from "the column 'Year'"."""
        self.doubt(f"{self.table.top(column.index)}: the column {quote(column.header)} {problem}", **settling)

    def named(self, names: Iterable[object], flag: str) -> Columns:
        """The columns that an option names: by a header, its start and `*`, a number, or a range such as 3-7."""
        found: list[Column] = []
        for name in map(str, names):
            matches = [column for column in self.columns if column.header and key(column.header) == key(name)]
            if not matches and (span := re.fullmatch(r"#?([0-9]{1,9})(?:-([0-9]{1,9}))?", name)):
                low, high = int(span[1]), int(span[2] or span[1])
                matches = [column for column in self.columns if low <= self.table.numbers[column.index] <= high]
            elif not matches and name.endswith("*"):
                matches = [column for column in self.columns if key(column.header).startswith(key(name[:-1]))]
            if not matches:
                raise InputError(f"{flag}: {unknown('column', name, filter(None, self.table.header))}")
            found += matches
        return Columns(dict.fromkeys(found))

    def names(self, columns: Sequence[Column]) -> list[str]:
        """The shortest plain way to name these columns in an option."""
        headers = [key(header) for header in self.table.header]
        numbers = [self.table.numbers[column.index] for column in columns]
        if len(numbers) > 4 and numbers == list(range(numbers[0], numbers[-1] + 1)):
            return [f"#{numbers[0]}-{numbers[-1]}"]
        return [
            name if name.isprintable() and 0 < len(name) <= 40 and headers.count(key(name)) == 1 else f"#{number}"
            for name, number in zip((clean(column.header) for column in columns), numbers, strict=True)
        ]

    def finish(self) -> None:
        """Note the columns that are left over, and refuse a spreadsheet's error in any other."""
        self.give(UNUSED, self.open)
        for column in self.columns:
            if column.role == UNUSED:
                self.notes.append(f"The column {quote(column.header)} is not used.")
            elif errors := set(filter(_SPREADSHEET_ERROR.fullmatch, [column.header, *column.texts])):
                for row in (row for row in self.table.rows if row.cells[column.index] in errors):
                    place = self.table.place(row, column.index)
                    self.doubt(f"{place}: {row.cells[column.index]} is a spreadsheet's error; correct the cell")
        self.notes += self.table.notes

    def lines(self) -> Iterator[str]:
        table = self.table
        leading = [*((row, "title") for row in table.titles), *((row, "header") for row in table.rows[: table.depth])]
        roles = sorted([*leading, *self.row_roles], key=lambda pair: pair[0].number)
        yield "  " + (some(f"{table.place(row)}: {role}" for row, role in roles) or "no header")
        shown, run = [], 0
        for column, following in zip(self.columns, [*self.columns[1:], None], strict=True):
            run = run + 1 if following and following.role == column.role != UNUSED else 0
            if run <= 6:
                cells = shortened(", ".join(column.texts[:3]), 36)
                shown.append([str(table.numbers[column.index]), shortened(column.header, 44), column.role, cells])
            elif run == 7:
                shown.append(["...", "", column.role, ""])
        yield from plain_lines([TextTable(["column", "header", "role", "cells"], shown)])


def merged(options: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """As on a command line: a repeated option adds to its list, and any other takes the later value."""
    lists = {name: [*options.get(name, []), *value] for name, value in more.items() if isinstance(value, list)}
    return {**options, **more, **lists}
