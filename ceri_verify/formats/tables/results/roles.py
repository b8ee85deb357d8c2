"""Which column of a table of results holds what. A column is passed over only if it cannot change the outcome."""

import re
from functools import partial
from typing import NamedTuple

from ceri_verify.formats.names import clean, key, refuse_duplicates
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import is_blank
from ceri_verify.formats.tables.columns import Column, Columns
from ceri_verify.formats.tables.reading import headers_of, some
from ceri_verify.formats.tables.results.reading import ResultReading, names_in, share_of
from ceri_verify.formats.tables.results.writing import OWN_HEADERS
from ceri_verify.formats.tables.table import Row
from ceri_verify.formats.tables.vocabulary import AGENT, ASSIGNED, CHOICE, GOOD, STAFF, STATUS, listed, says, stem
from ceri_verify.model.errors import InputError, quote

_CHANCE = re.compile(r"[01]|[01]?[.,][0-9]+|[0-9]+/[0-9]+|[0-9.,]+ ?%")
_MEASURE = vocabulary.RANK - {"place"} | vocabulary.RATING | vocabulary.PRIORITY | listed("cost weight satisfaction")
_FIGURE = _MEASURE | vocabulary.CAPACITY | vocabulary.MAXIMUM | vocabulary.TOTAL | listed("count year min")
_FATES = STATUS | listed("declined unsuccessful withdrawn cancelled canceled pending denied failed")
_YES, _NO = listed("yes y true 1 x assigned allocated enrolled accepted confirmed offer offered"), listed("no n false")


class Assignments(NamedTuple):
    """The rows that are assignments, and their columns. There is at most one of draws or of probabilities."""

    rows: list[Row]
    agents: Columns
    goods: Columns
    draw: Columns
    probability: Columns


def find_matrix(reading: ResultReading) -> tuple[Column, Columns] | None:
    """The column of the agents and those of the goods' shares, if goods head the columns."""
    table, columns = reading.table, reading.columns
    headed = columns.where(lambda each: reading.goods.find(each.header))
    if table.header in OWN_HEADERS or reading.options.result_good or not headed - columns[:1]:
        return None
    # Below goods a matrix has numbers, and a table of assignments has more goods.
    if not headed.with_numbers and headed.where(reading.names_goods):
        return None
    refuse_duplicates("header", ((table.top(each.index), each.header) for each in headed))
    agent = _find_agents(reading, columns - headed or columns)[0]
    # Any other column of numbers may be a good that is misspelt.
    misspelt = columns.with_numbers - columns.saying(_FIGURE | vocabulary.IDENTITY, AGENT | CHOICE)
    shares = reading.open & [*headed, *misspelt]
    reading.give("share of a good", shares)
    return agent, shares


def find_assignments(reading: ResultReading) -> Assignments:
    stated = reading.named(reading.options.result_good, "--result-good")
    draw = (reading.columns - stated).saying(vocabulary.DRAW)[:1]
    probability = (reading.columns - stated).saying(vocabulary.PROBABILITY)[:1]
    reading.give("draw", draw)
    reading.give("probability", probability)
    rows = _stated_rows(reading)
    agents = _find_agents(reading, reading.open - stated or reading.columns)
    if not (agents and reading.open) or (draw and probability):
        raise InputError(
            f"{reading.table.top()}: expected a column of agents and one of goods, "
            "and at most one of draws or of probabilities"
        )
    goods = stated or _likeliest_goods(reading, reading.open)
    reading.give("assigned good", goods)
    assigning = [row for row in rows if any(names_in(row.cells[each.index], reading.goods) for each in goods)]
    for column in reading.open:
        _ask_about_left_over(reading, column, assigning, agents[0], goods)
    if goods[0].index < agents[0].index and len(goods) == 1:
        rows = _filled_down(reading, rows, goods[0], agents[0])
    return Assignments(rows, agents, goods, draw, probability)


def _is_figure(column: Column, also: frozenset[str] = frozenset()) -> bool:
    """Whether a column of numbers measures something, where agents or goods have numbers for names."""
    flag = column.keys <= {"0", "1"} and column.says(ASSIGNED)
    return flag or column.mentions(_FIGURE | also) or key(column.header).startswith(("number of", "no. of"))


def _series(chosen: list[Column], columns: Columns) -> Columns:
    """These columns, those that are numbered like them, and those with no header that continue one of them."""
    stems = {stem(each.header) for each in chosen if each.header}
    series = Columns()
    for each in columns:
        continues = bool(series) and series[-1].index + 1 == each.index and series[-1].index > 0
        if each in chosen or (stem(each.header) in stems if each.header else continues):
            series.append(each)
    return series


def _find_agents(reading: ResultReading, columns: Columns) -> Columns:
    agents = reading.named(reading.options.result_agent, "--result-agent") or _likeliest_agents(reading, columns)
    reading.give("agent", agents)
    return agents


def _likeliest_agents(reading: ResultReading, columns: Columns) -> Columns:
    share = partial(share_of, index=reading.members)
    if not reading.table.depth:
        if share(columns[0]) > 0 and not reading.table.flipped:
            return columns[:1]
        return columns.with_text.where(reading.has_agents) or columns[1:]
    possible = columns.unless(lambda each: each.is_numeric and _is_figure(each, CHOICE | STAFF))
    fitting, headed = possible.where(reading.has_agents), columns.mentioning(AGENT)
    unclaimed = fitting.where(lambda each: each.header and not each.mentions(GOOD))
    likely = fitting & headed or fitting.with_text or unclaimed or headed or fitting or columns
    first = max(likely, key=share)
    series = _series([first], columns)
    names = list(map(reading.members.find, first.cells))
    for rival in (likely & fitting) - series:
        if not rival.is_serial and list(map(reading.members.find, rival.cells)) != names:
            problem = "names agents too; say which columns hold those who are assigned with --result-agent"
            reading.ask(rival, problem, result_agent=reading.names(series))
            break
    return series


def _likeliest_goods(reading: ResultReading, columns: Columns) -> Columns:
    if len(columns) == 1:
        return columns
    unit_demand = reading.economy.delta == 1
    if not reading.table.depth:
        held = columns.where(lambda each: reading.has_goods(each) or not each.is_numeric) or columns
        if unit_demand and any(each.is_numeric for each in held[1:]):
            problem = "with no header, these numbers may be goods or ranks; name the goods with --result-good"
            reading.doubt(f"{reading.table.top(held[-1].index)}: {problem}", result_good=reading.names(held[:1]))
            return held[:1]
        return held
    # "Allocated choice" is an assignment, and "First choice" is none.
    aside = columns.mentioning(STATUS | CHOICE | STAFF) - columns.mentioning(ASSIGNED).where(reading.names_goods)
    possible = (columns - aside).unless(lambda each: each.is_numeric and _is_figure(each))
    fitting, headed = possible.where(reading.has_goods), possible.mentioning(GOOD | ASSIGNED)
    sure = fitting.mentioning(ASSIGNED) or fitting & headed or fitting.where(reading.names_goods) or headed
    likely = sure or fitting or columns[-1:]
    several_kinds = len({stem(each.header) for each in likely}) > 1
    chosen = _series(likely, columns)
    if several_kinds and len({tuple(map(reading.goods.find, each.cells)) for each in chosen}) == 1:
        return chosen[:1]
    if (not sure and len(fitting) != 1) or (several_kinds and unit_demand):
        headers = headers_of(chosen if sure else columns)
        problem = f"cannot tell which of the columns {headers} holds what is assigned; say so with --result-good"
        reading.doubt(problem, result_good=reading.names(chosen[-1:]))
        return chosen[-1:]
    return chosen


def _ask_about_left_over(
    reading: ResultReading, column: Column, rows: list[Row], agent: Column, goods: Columns
) -> None:
    """A column could change the outcome if it holds more goods, a status of each row, or probabilities."""
    names_goods = reading.names_goods(column)
    if column.is_text and reading.has_agents(column) and not names_goods:
        return
    settled = reading.options.result_good or "result_good" in reading.proposal
    if names_goods or (column.says(GOOD) and not _is_figure(column) and share_of(column, reading.goods) == 1):
        if not (settled or column.mentions(CHOICE) or column.cells == goods[0].cells):
            problem = "names goods, but its header does not say that they are assigned; say which columns do with"
            reading.ask(column, f"{problem} --result-good", result_good=reading.names(goods))
        return
    cells = {key(row.cells[column.index]): clean(row.cells[column.index]) for row in rows}
    filled = {cell for cell in cells if not is_blank(cell)}
    repeats = len({key(row.cells[agent.index]) for row in rows}) < len(rows)
    flags = cells.keys() <= _YES | _NO | {"0", ""} and (repeats or column.mentions(ASSIGNED))
    worded = any(says(cell, _FATES, frozenset({"list"})) for cell in filled)
    worded |= column.is_text and column.says(ASSIGNED | {"outcome", "decision", "state"})
    measure = not repeats and column.mentions(_FIGURE - {"value", "values", "weight"} | CHOICE)
    if len(cells) > 1 and (worded or ((flags or column.mentions(STATUS)) and not measure)):
        likely = min(cells, key=lambda cell: cell not in _YES)
        reading.ask(
            column,
            f"may say that some rows are no assignments: it holds {some(map(quote, cells.values()), 8)}; "
            "name each kind that counts with --result-rows",
            result_rows=[f"{reading.names([column])[0]}={cells[likely]}"],
        )
    elif filled - {"1"} and all(map(_CHANCE.fullmatch, filled)) and not (settled or measure):
        problem = "may hold probabilities; if so, give it the header 'probability', and if not, use --result-good"
        reading.ask(column, problem, result_good=reading.names(goods))


def _stated_rows(reading: ResultReading) -> list[Row]:
    wanted: dict[Column, set[str]] = {}
    for condition in reading.options.result_rows:
        name, equals, text = str(condition).partition("=")
        if not equals:
            raise InputError(f"--result-rows: expected COLUMN=TEXT, got {quote(condition)}")
        column = reading.named([name], "--result-rows")[0]
        if key(text) not in map(key, column.cells):
            raise InputError(f"--result-rows: no cell of the column {quote(column.header)} holds {quote(text)}")
        wanted.setdefault(column, set()).add(key(text))
        column.role = "which rows count"
        reading.notes.append(f"Rows count where {quote(column.header)} is {quote(text)} (--result-rows).")
    body = reading.table.body
    return [row for row in body if all(key(row.cells[each.index]) in texts for each, texts in wanted.items())]


def _filled_down(reading: ResultReading, rows: list[Row], good: Column, agent: Column) -> list[Row]:
    """A list by good may name each good only beside the first of its agents, as merged cells do."""
    gaps = [row for row in rows if not row.cells[good.index] and row.cells[agent.index]]
    once = len(good.keys) == sum(map(bool, good.cells))
    if reading.options.result_blank is None and gaps and once and good.cells[0]:
        problem = "may stand for the good above it, or for nothing; say which with --result-blank above or nothing"
        reading.doubt(f"{reading.table.place(gaps[0], good.index)}: this empty cell {problem}", result_blank="above")
    if reading.options.result_blank != "above":
        return rows
    filled, last = [], ""
    for row in rows:
        last = row.cells[good.index] or last
        filled.append(row.with_cell(good.index, last))
    return filled
