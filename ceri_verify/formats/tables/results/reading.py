"""The known names of the agents and the goods, by which a table of results is read."""

import re
from dataclasses import dataclass

from ceri_verify.formats.names import NameIndex, key
from ceri_verify.formats.tables.cells import is_blank, is_numeric, rank_in
from ceri_verify.formats.tables.columns import Column
from ceri_verify.formats.tables.reading import Reading
from ceri_verify.model.economy import Economy

_NOTHING = re.compile(
    r"\(?(un(assigned|allocated|matched|placed)|not (assigned|allocated|matched|placed)|none|nothing|nobody|vacant"
    r"|no (project|course|match|allocation|assignment|place)|wait(ing)? ?list(ed)?|empty|-1|0|-+)\)?"
)
_ASIDE = re.compile(r" ?[(\[]([^()\[\]]{1,20})[)\]]| [-–] ([\w #]{1,20})$")


@dataclass(kw_only=True)
class ResultReading(Reading):
    """The names of the agents and the goods are known, so the cells tell more than the headers."""

    economy: Economy
    members: NameIndex
    goods: NameIndex

    def has_agents(self, column: Column) -> bool:
        return share_of(column, self.members) >= 0.5

    def has_goods(self, column: Column) -> bool:
        return share_of(column, self.goods) > 0

    def names_goods(self, column: Column) -> bool:
        """Whether a cell is the name of a good. A number may be one by chance, and does not count."""
        names = (name for text in column.texts for name in (text, _unranked(text)))
        return any(self.goods.find(name) and not is_numeric(name) for name in names)


def share_of(column: Column, index: NameIndex) -> float:
    """The share of the names in its cells that the index knows."""
    names = [name for text in column.texts[:500] for name in names_in(text, index)]
    return sum(index.find(name) is not None for name in names) / max(len(names), 1)


def names_in(cell: str, index: NameIndex) -> list[str]:
    """A cell holds one name, or several with a separator between them, or a word for nothing."""
    if index.find(cell):
        return [cell]
    if is_blank(cell) or _NOTHING.fullmatch(key(cell)):
        return []
    if (plain := _unranked(cell)) not in (cell, ""):
        return names_in(plain, index)
    inner = cell[1:-1] if cell[0] + cell[-1] in ("[]", "{}", "()") else cell
    splits = (
        [part if index.find(part) else part.strip("'\"") for part in map(str.strip, re.split(marks, inner)) if part]
        for marks in ("[;\n]", "[;,|+\n]", r"\s+")
    )
    first, usual, spaced = splits
    return next((each for each in (first, usual, spaced) if all(map(index.find, each))), usual)


def _unranked(cell: str) -> str:
    """Without the choice that a good was, as in `Art (1st choice)`. Any other aside may change the meaning."""
    return _ASIDE.sub(lambda aside: "" if rank_in(aside[1] or aside[2]) else aside[0], cell)
