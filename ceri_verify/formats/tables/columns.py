"""The evidence on a column: what its header says, and what its cells are like."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import SupportsIndex, overload

from ceri_verify.formats.names import clean, key
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import is_blank, is_numeric


@dataclass(eq=False)
class Column:
    """A column below its header.

    Attributes:
        role: What it holds. It is empty until that is decided.
        question: In a grid, the part of the header that it shares with other columns. `label` is the rest.
        is_known: The capacities name its header, or its label, as a good.
    """

    index: int
    header: str
    cells: list[str]
    role: str = ""
    question: str = ""
    label: str = ""
    is_known: bool = False

    @property
    def name(self) -> str:
        return self.label or self.header

    def mentions(self, meaning: frozenset[str]) -> bool:
        return vocabulary.mentions(self.header, meaning)

    def says(self, meaning: frozenset[str], beside: frozenset[str] = frozenset()) -> bool:
        return vocabulary.says(self.header, meaning, beside)

    @cached_property
    def asks(self) -> bool:
        return vocabulary.asks(self.header)

    @cached_property
    def texts(self) -> list[str]:
        """Its different cells, without the blank ones."""
        return [text for text in dict.fromkeys(self.cells) if not is_blank(text)]

    @cached_property
    def keys(self) -> set[str]:
        return set(map(key, self.texts))

    @cached_property
    def has_numbers(self) -> bool:
        return any(map(is_numeric, self.texts))

    @cached_property
    def is_numeric(self) -> bool:
        return bool(self.texts) and all(map(is_numeric, self.texts))

    @property
    def is_text(self) -> bool:
        return bool(self.texts) and not self.has_numbers

    @property
    def is_full(self) -> bool:
        return not any(map(is_blank, self.cells))

    @property
    def is_distinct(self) -> bool:
        return len(self.keys) == len(self.cells)

    @property
    def is_serial(self) -> bool:
        """Whether it counts the rows."""
        counts = list(map(clean, self.cells))
        return any(counts == [str(k + start) for k in range(len(counts))] for start in (0, 1))

    @cached_property
    def pattern(self) -> str:
        """Its header, with the number or letter that tells it from others of a series left out."""
        return re.sub(r"\d+|\b[a-z]$", "0", key(self.header))

    def mostly_in(self, keys: set[str]) -> bool:
        return bool(self.keys) and 2 * len(self.keys & keys) >= len(self.keys)


class Columns(list[Column]):
    """Some columns of one table. The rules that find a role are written as selections, which keep the order."""

    def where(self, test: Callable[[Column], object]) -> "Columns":
        return Columns(filter(test, self))

    def unless(self, test: Callable[[Column], object]) -> "Columns":
        return Columns(each for each in self if not test(each))

    def mentioning(self, meaning: frozenset[str]) -> "Columns":
        return self.where(lambda each: each.mentions(meaning))

    def saying(self, meaning: frozenset[str], beside: frozenset[str] = frozenset()) -> "Columns":
        return self.where(lambda each: each.says(meaning, beside))

    def __and__(self, others: Iterable[Column]) -> "Columns":
        return self.where(set(others).__contains__)

    def __sub__(self, others: Iterable[Column]) -> "Columns":
        return self.unless(set(others).__contains__)

    @overload
    def __getitem__(self, index: SupportsIndex) -> Column: ...
    @overload
    def __getitem__(self, index: slice) -> "Columns": ...
    def __getitem__(self, index: SupportsIndex | slice) -> "Column | Columns":
        return Columns(super().__getitem__(index)) if isinstance(index, slice) else super().__getitem__(index)

    @property
    def known(self) -> "Columns":
        return self.where(lambda each: each.is_known)

    @property
    def asking(self) -> "Columns":
        return self.where(lambda each: each.asks)

    @property
    def filled(self) -> "Columns":
        return self.where(lambda each: each.texts)

    @property
    def with_numbers(self) -> "Columns":
        return self.where(lambda each: each.has_numbers)

    @property
    def with_text(self) -> "Columns":
        return self.where(lambda each: each.is_text)

    @property
    def keys(self) -> set[str]:
        return set().union(*(each.keys for each in self))


def filled_rows(columns: Sequence[Column]) -> list[list[str]]:
    rows = zip(*(column.cells for column in columns), strict=True)
    return [filled for row in rows if (filled := [clean(cell) for cell in row if not is_blank(cell)])]


def is_ranking(row: list[str]) -> bool:
    return set(row) == {str(k + 1) for k in range(len(row))}
