"""A table of text cells, each of which knows its place in the file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ceri_verify.model.errors import InputError, quote


class Row(NamedTuple):
    number: int
    cells: list[str]

    def with_cell(self, column: int, text: str) -> "Row":
        return Row(self.number, [*self.cells[:column], text, *self.cells[column + 1 :]])


@dataclass(frozen=True)
class Table:
    """All rows are equally wide. A workbook has no delimiter.

    Attributes:
        numbers: Each column's number in the file, where empty columns count too.
        depth: 1 if the first row is a header, and 0 if there is none.
        flipped: Its rows are the columns of the file.
    """

    rows: list[Row]
    delimiter: str | None
    titles: list[Row]
    numbers: list[int]
    notes: Sequence[str] = ()
    depth: int = 1
    flipped: bool = False

    @property
    def header(self) -> list[str]:
        return self.rows[0].cells if self.depth else [""] * len(self.numbers)

    @property
    def body(self) -> list[Row]:
        return self.rows[self.depth :]

    def transposed(self) -> "Table":
        rows = [Row(number, [row.cells[k] for row in self.rows]) for k, number in enumerate(self.numbers)]
        return replace(self, rows=rows, titles=[], numbers=[row.number for row in self.rows], flipped=True)

    def place(self, row: Row, column: int | None = None) -> str:
        if column is None:
            return f"{'column' if self.flipped else 'line' if self.delimiter else 'row'} {row.number}"
        down, across = (self.numbers[column], row.number) if self.flipped else (row.number, self.numbers[column])
        return f"line {down}, column {across}" if self.delimiter else f"cell {cell_name(down, across)}"

    def top(self, column: int | None = None) -> str:
        """The place of the first row, or of its cell in this column."""
        return self.place(self.rows[0], column)

    def refuse_strays(self) -> None:
        """No cell may lie to the right of the header."""
        width = max((k + 1 for k, name in enumerate(self.header) if name), default=len(self.header))
        for row, k in ((each, k) for each in self.body for k in range(width, len(each.cells)) if each.cells[k]):
            raise InputError(
                f"{self.place(row, k)}: {quote(row.cells[k])} lies beyond the {width} columns of "
                f"the header in {self.top()}"
            )

    def name(self, row: Row, column: int, kind: str) -> str:
        if not row.cells[column]:
            raise InputError(f"{self.place(row, column)}: the name of the {kind} is missing")
        return row.cells[column]


def cell_name(row: int, column: int) -> str:
    """A spreadsheet's name for a cell.

    >>> cell_name(20, 6), cell_name(1, 27)
    ('F20', 'AA1')
    """
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
