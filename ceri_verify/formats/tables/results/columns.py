"""Which column of a table of assignments holds what. A column is passed over only if it cannot change the outcome."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from ceri_verify.formats.names import NameIndex, clean, key
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import is_blank, is_numeric
from ceri_verify.formats.tables.preferences.marks import rank_in
from ceri_verify.formats.tables.reading import Column, Reading, some
from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.formats.tables.vocabulary import (
    AGENT,
    ASSIGNED,
    CHOICE,
    GOOD,
    STAFF,
    STATUS,
    listed,
    mentions,
    says,
    stem,
)
from ceri_verify.model.errors import InputError, quote

# What `solve` and `improve` write is a header, whatever the agents and the goods are called.
OWN_HEADERS = (["agent", "good"], ["draw", "agent", "good"])
_CHANCE = re.compile(r"[01]|[01]?[.,][0-9]+|[0-9]+/[0-9]+|[0-9.,]+ ?%")
_NOTHING = re.compile(
    r"\(?(un(assigned|allocated|matched|placed)|not (assigned|allocated|matched|placed)|none|nothing|nobody|vacant"
    r"|no (project|course|match|allocation|assignment|place)|wait(ing)? ?list(ed)?|empty|-1|0|-+)\)?"
)
_ASIDE = re.compile(r" ?[(\[]([^()\[\]]{1,20})[)\]]| [-–] ([\w #]{1,20})$")
_MEASURE = vocabulary.RANK - {"place"} | vocabulary.RATING | vocabulary.PRIORITY | listed("cost weight satisfaction")
_FIGURE = _MEASURE | vocabulary.CAPACITY | vocabulary.MAXIMUM | vocabulary.TOTAL | listed("count year min")
_FATES = STATUS | listed("declined unsuccessful withdrawn cancelled canceled pending denied failed")
_YES, _NO = listed("yes y true 1 x assigned allocated enrolled accepted confirmed offer offered"), listed("no n false")


def _unranked(cell: str) -> str:
    """Without the choice that a good was, as in `Art (1st choice)`. Any other aside may change the meaning."""
    return _ASIDE.sub(lambda aside: "" if rank_in(aside[1] or aside[2]) else aside[0], cell)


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


def _is_part_of_name(header: str) -> bool:
    return mentions(header, vocabulary.NAME_PART)


def _is_figure(column: Column, also: frozenset[str] = frozenset()) -> bool:
    """Whether a column of numbers measures something, where agents or goods have numbers for names."""
    flag = column.keys <= {"0", "1"} and says(column.header, ASSIGNED)
    return flag or mentions(column.header, _FIGURE | also) or key(column.header).startswith(("number of", "no. of"))


def _series(chosen: list[Column], columns: list[Column]) -> list[Column]:
    """These columns, those that are numbered like them, and those with no header that continue one of them."""
    stems = {stem(each.header) for each in chosen if each.header}
    series: list[Column] = []
    for each in columns:
        continues = bool(series) and series[-1].index + 1 == each.index and series[-1].index > 0
        if each in chosen or (stem(each.header) in stems if each.header else continues):
            series.append(each)
    return series


@dataclass(frozen=True)
class Columns:
    """`rows` are those that are assignments."""

    agents: list[int]
    goods: list[int]
    draw: int | None
    probability: int | None
    rows: list[Row]


class ResultRoles:
    """The names of the agents and the goods are known, so the cells tell more than the headers."""

    def __init__(self, table: Table, members: NameIndex, goods: NameIndex, options: ReadOptions, delta: int) -> None:
        self.members, self.goods, self.options, self.delta = members, goods, options, delta
        self.reading = Reading(self._oriented(self._with_whole_names(table)))

    def _with_whole_names(self, table: Table) -> Table:
        """Where a first and a last name stand side by side, the whole name takes the place of the first."""
        for k in (k for k, pair in enumerate(pairwise(table.header)) if all(map(_is_part_of_name, pair))):
            for form in ("{0} {1}", "{1} {0}", "{0}, {1}", "{1}, {0}"):
                names = [form.format(*row.cells[k : k + 2]).strip(", ") for row in table.body]
                if 2 * sum(" " in name and bool(self.members.find(name)) for name in names) > len(names):
                    whole = zip(table.rows, [table.header[k], *names], strict=True)
                    rows = [Row(number, [*cells[:k], name, *cells[k + 1 :]]) for (number, cells), name in whole]
                    return replace(table, rows=rows)
        return table

    def _oriented(self, table: Table) -> Table:
        """The table with its header, if it has one, and with no agents in that header."""
        members, goods = self.members, self.goods
        corner, *rest = table.header
        top, below = list(filter(None, table.header)), [row.cells[0] for row in table.body]
        if table.header in OWN_HEADERS:
            return table
        if members.find(corner):
            return replace(table, depth=0)
        if corner and all(map(goods.find, top)) and any(map(members.find, below)):
            # Each good heads the list of its agents.
            return replace(table.transposed(), depth=0)
        by_good = says(corner, GOOD) or not any(map(goods.find, rest))
        if by_good and not goods.find(corner) and all(map(members.find, rest)) and all(map(goods.find, below)):
            return table.transposed()
        names = [name for cell in top for name in names_in(cell, members) if members.find(name)]
        worded = any(not is_numeric(name) and not goods.find(name) for name in names)
        listing = goods.find(corner) and all(self._all(cell, members) for cell in rest)
        return replace(table, depth=0) if (worded and not says(corner, AGENT | vocabulary.DRAW)) or listing else table

    def _all(self, cell: str, index: NameIndex) -> bool:
        return all(map(index.find, names_in(cell, index)))

    def _share(self, column: Column, index: NameIndex) -> float:
        names = [name for text in column.texts[:500] for name in names_in(text, index)]
        return sum(index.find(name) is not None for name in names) / max(len(names), 1)

    def names_goods(self, column: Column) -> bool:
        names = (name for text in column.texts for name in (text, _unranked(text)))
        return any(self.goods.find(name) and not is_numeric(name) for name in names)

    def may_be_share(self, column: Column) -> bool:
        """Whether a column of a matrix, whose header is no good, may be one that is misspelt."""
        return column.has_numbers and not says(column.header, _FIGURE | vocabulary.IDENTITY, AGENT | CHOICE)

    def agents(self, columns: list[Column]) -> list[Column]:
        chosen = self.reading.named(self.options.result_agent, "--result-agent") or self._agents(columns)
        self.reading.give("agent", chosen)
        return chosen

    def _agents(self, columns: list[Column]) -> list[Column]:
        if not self.reading.table.depth:
            worded = [each for each in columns if each.is_text and self._share(each, self.members) >= 0.5]
            if self._share(columns[0], self.members) > 0 and not self.reading.table.flipped:
                return columns[:1]
            return worded or columns[1:]
        possible = [each for each in columns if not (each.is_numeric and _is_figure(each, CHOICE | STAFF))]
        fitting = [each for each in possible if self._share(each, self.members) >= 0.5]
        headed = [each for each in columns if mentions(each.header, AGENT)]
        likely = (
            [each for each in fitting if each in headed]
            or [each for each in fitting if each.is_text]
            or [each for each in fitting if each.header and not mentions(each.header, GOOD)]
            or headed
            or fitting
            or columns
        )
        first = max(likely, key=lambda each: self._share(each, self.members))
        series = _series([first], columns)
        names = list(map(self.members.find, first.cells))
        for rival in (each for each in likely if each in fitting and each not in series and not each.is_serial):
            if list(map(self.members.find, rival.cells)) != names:
                problem = "names agents too; say which columns hold those who are assigned with --result-agent"
                self.reading.doubt(f"{self.reading.about(rival)} {problem}", result_agent=self.reading.names(series))
                break
        return series

    def assignments(self) -> Columns:
        reading, table = self.reading, self.reading.table
        stated = reading.named(self.options.result_good, "--result-good")
        draw, probability = (
            next((column for column in reading.columns if says(column.header, meaning) and column not in stated), None)
            for meaning in (vocabulary.DRAW, vocabulary.PROBABILITY)
        )
        reading.give("draw", filter(None, [draw]))
        reading.give("probability", filter(None, [probability]))
        rows = self._stated_rows()
        agents = self.agents([column for column in reading.open if column not in stated] or reading.columns)
        if not reading.open or (draw and probability):
            raise InputError(
                f"{table.place(table.rows[0])}: expected a column of agents and one of goods, "
                "and at most one of draws or of probabilities"
            )
        goods = stated or self._goods(reading.open)
        reading.give("assigned good", goods)
        assigning = [row for row in rows if any(names_in(row.cells[each.index], self.goods) for each in goods)]
        for column in reading.open:
            self._check_left_over(column, assigning, agents[0], goods)
        if goods[0].index < agents[0].index and len(goods) == 1:
            rows = self._filled_down(rows, goods[0], agents[0])
        indices = ([column.index for column in each] for each in (agents, goods))
        return Columns(
            next(indices), next(indices), draw.index if draw else None, probability.index if probability else None, rows
        )

    def _stated_rows(self) -> list[Row]:
        wanted: dict[Column, set[str]] = {}
        for condition in self.options.result_rows:
            name, equals, text = str(condition).partition("=")
            if not equals:
                raise InputError(f"--result-rows: expected COLUMN=TEXT, got {quote(condition)}")
            column = self.reading.named([name], "--result-rows")[0]
            if key(text) not in map(key, column.cells):
                raise InputError(f"--result-rows: no cell of the column {quote(column.header)} holds {quote(text)}")
            wanted.setdefault(column, set()).add(key(text))
            column.role = "which rows count"
            self.reading.notes.append(f"Rows count where {quote(column.header)} is {quote(text)} (--result-rows).")
        body = self.reading.table.body
        return [row for row in body if all(key(row.cells[each.index]) in texts for each, texts in wanted.items())]

    def _goods(self, columns: list[Column]) -> list[Column]:
        reading = self.reading
        if len(columns) == 1:
            return columns
        if not reading.table.depth:
            held = [each for each in columns if self._share(each, self.goods) or not each.is_numeric] or columns
            if self.delta == 1 and any(each.is_numeric for each in held[1:]):
                problem = "with no header, these numbers may be goods or ranks; name the goods with --result-good"
                place = reading.table.place(reading.table.rows[0], held[-1].index)
                reading.doubt(f"{place}: {problem}", result_good=reading.names(held[:1]))
                return held[:1]
            return held
        plain = [each for each in columns if not mentions(each.header, STATUS | CHOICE | STAFF)]
        plain += [
            each for each in columns if each not in plain and mentions(each.header, ASSIGNED) and self.names_goods(each)
        ]
        possible = [each for each in plain if not (each.is_numeric and _is_figure(each))]
        fitting = [each for each in possible if self._share(each, self.goods) > 0]
        headed = [each for each in possible if mentions(each.header, GOOD | ASSIGNED)]
        sure = (
            [each for each in fitting if mentions(each.header, ASSIGNED)]
            or [each for each in fitting if each in headed]
            or [each for each in fitting if self.names_goods(each)]
            or headed
        )
        chosen = sure or fitting or columns[-1:]
        stems = {stem(each.header) for each in chosen}
        chosen = _series(chosen, columns)
        named = [[self.goods.find(cell) for cell in each.cells] for each in chosen]
        if len(stems) > 1 and all(each == named[0] for each in named):
            return chosen[:1]
        if (not sure and len(fitting) != 1) or (len(stems) > 1 and self.delta == 1):
            headers = some(quote(each.header) for each in (chosen if sure else columns))
            problem = f"cannot tell which of the columns {headers} holds what is assigned; say so with --result-good"
            reading.doubt(problem, result_good=reading.names(chosen[-1:]))
            return chosen[-1:]
        return chosen

    def _check_left_over(self, column: Column, rows: list[Row], agent: Column, goods: list[Column]) -> None:
        reading, header = self.reading, column.header
        cells = {key(row.cells[column.index]): clean(row.cells[column.index]) for row in rows}
        filled = {cell for cell in cells if not is_blank(cell)}
        repeats = len({key(row.cells[agent.index]) for row in rows}) < len(rows)
        flags = cells.keys() <= _YES | _NO | {"0", ""} and (repeats or mentions(header, ASSIGNED))
        worded = any(says(cell, _FATES, frozenset({"list"})) for cell in filled)
        worded |= column.is_text and says(header, ASSIGNED | {"outcome", "decision", "state"})
        settled = self.options.result_good or "result_good" in reading.proposal
        measure = not repeats and mentions(header, _FIGURE - {"value", "values", "weight"} | CHOICE)
        if column.is_text and self._share(column, self.members) >= 0.5 and not self.names_goods(column):
            return
        if self.names_goods(column) or (
            says(header, GOOD) and not _is_figure(column) and self._share(column, self.goods) == 1
        ):
            if not (settled or mentions(header, CHOICE) or column.cells == goods[0].cells):
                problem = "names goods, but its header does not say that they are assigned; say which columns do with"
                reading.doubt(f"{reading.about(column)} {problem} --result-good", result_good=reading.names(goods))
        elif len(cells) > 1 and (worded or ((flags or mentions(header, STATUS)) and not measure)):
            likely = min(cells, key=lambda cell: cell not in _YES)
            reading.doubt(
                f"{reading.about(column)} may say that some rows are no assignments: it holds "
                f"{some(map(quote, cells.values()), 8)}; name each kind that counts with --result-rows",
                result_rows=[f"{reading.names([column])[0]}={cells[likely]}"],
            )
        elif filled - {"1"} and all(map(_CHANCE.fullmatch, filled)) and not (settled or measure):
            problem = "may hold probabilities; if so, give it the header 'probability', and if not, use --result-good"
            reading.doubt(f"{reading.about(column)} {problem}", result_good=reading.names(goods))

    def _filled_down(self, rows: list[Row], good: Column, agent: Column) -> list[Row]:
        """A list by good may name each good only beside the first of its agents, as merged cells do."""
        gaps = [row for row in rows if not row.cells[good.index] and row.cells[agent.index]]
        once = len(good.keys) == sum(map(bool, good.cells))
        if self.options.result_blank is None and gaps and once and good.cells[0]:
            reading = self.reading
            problem = "may stand for the good above it, or for nothing; say which with --result-blank above or nothing"
            reading.doubt(
                f"{reading.table.place(gaps[0], good.index)}: this empty cell {problem}", result_blank="above"
            )
        if self.options.result_blank != "above":
            return rows
        filled, last = [], ""
        for number, cells in rows:
            last = cells[good.index] or last
            filled.append(Row(number, [*cells[: good.index], last, *cells[good.index + 1 :]]))
        return filled
