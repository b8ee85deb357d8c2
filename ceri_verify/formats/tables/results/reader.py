"""From a table of results to an outcome: assignments, several draws, lotteries, or a matrix of shares."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from ceri_verify.formats.names import NameIndex, key
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables.cells import TICKS, is_missing, is_numeric
from ceri_verify.formats.tables.columns import Column, Columns
from ceri_verify.formats.tables.numbers import read_numbers
from ceri_verify.formats.tables.reading import Reading
from ceri_verify.formats.tables.results.reading import ResultReading, names_in
from ceri_verify.formats.tables.results.roles import Assignments, find_assignments, find_matrix
from ceri_verify.formats.tables.results.writing import OWN_HEADERS
from ceri_verify.formats.tables.table import Row, Table
from ceri_verify.formats.tables.vocabulary import AGENT, DRAW, GOOD, NAME_PART, mentions, says
from ceri_verify.model.bundles import Bundle, bundle_of
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.limits import MAX_BUNDLE_SIZE
from ceri_verify.model.outcome import DEFAULT_TOLERANCE, Lottery, Outcome, lottery_of, marginals, sure_outcome
from ceri_verify.model.preferences import Ranking

_UNCHOSEN = "a good that nobody chose must be in --capacities"
_UNNAMED = "agents must be named as in the preferences; see --agent-column and --result-agent"


def read_result_table(table: Table, economy: Economy, options: ReadOptions) -> tuple[Outcome, Reading]:
    """The outcome counts only if the reading has no problems."""
    goods = NameIndex("good", economy.goods)
    members = NameIndex("agent", (member.name for member in economy.members()))
    table = _oriented(table, members, goods)
    for title in (row for row in table.titles if len(row.cells) > 1 and members.find(row.cells[0])):
        raise InputError(f"{table.place(title)}: this row stands apart like a title; add a header above it")
    if not table.body:
        raise InputError(f"{table.top()}: expected a header, then rows that each name an agent")
    reading = ResultReading(table, options, economy=economy, members=members, goods=goods)
    if matrix := find_matrix(reading):
        outcome = _matrix(reading, *matrix)
    else:
        found = find_assignments(reading)
        outcome = _lotteries(reading, found) if found.probability else _draws(reading, found)
    reading.finish()
    return outcome, reading


def _oriented(table: Table, members: NameIndex, goods: NameIndex) -> Table:
    """The table with its header, if it has one, and with no agents in that header."""
    table = _with_whole_names(table, members)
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
    listing = goods.find(corner) and all(members.find(name) for cell in rest for name in names_in(cell, members))
    return replace(table, depth=0) if (worded and not says(corner, AGENT | DRAW)) or listing else table


def _with_whole_names(table: Table, members: NameIndex) -> Table:
    """Where a first and a last name stand side by side, the whole name takes the place of the first."""
    for k in (k for k, pair in enumerate(pairwise(table.header)) if all(mentions(each, NAME_PART) for each in pair)):
        for form in ("{0} {1}", "{1} {0}", "{0}, {1}", "{1}, {0}"):
            names = [form.format(*row.cells[k : k + 2]).strip(", ") for row in table.body]
            if 2 * sum(" " in name and bool(members.find(name)) for name in names) > len(names):
                body = (row.with_cell(k, name) for row, name in zip(table.body, names, strict=True))
                return replace(table, rows=[table.rows[0], *body])
    return table


def _member(reading: ResultReading, row: Row, column: Column) -> str:
    table = reading.table
    return reading.members.named(table.name(row, column.index, "agent"), table.place(row, column.index))


def _named(reading: ResultReading, row: Row, columns: Columns, index: NameIndex) -> list[str]:
    """The agents or the goods in these cells. Each unknown name is a problem of the reading."""
    found = []
    for column in columns:
        for text in names_in(row.cells[column.index], index):
            if name := index.find(text):
                found.append(name)
                continue
            # Looking for a near name is slow, and only the first problems are shown.
            problem = index.unknown(text) if len(reading.problems) < 30 else quote(text)
            hint = _UNCHOSEN if index is reading.goods else _UNNAMED
            reading.doubt(f"{reading.table.place(row, column.index)}: {problem} ({hint})")
    return found


def _draws(reading: ResultReading, found: Assignments) -> Outcome:
    table, draw = reading.table, found.draw[0].index if found.draw else None
    draws: dict[str, list[Row]] = defaultdict(list)
    for row in found.rows:
        draws["" if draw is None else key(table.name(row, draw, "draw"))].append(row)
    allocations = [_allocation(reading, rows, found.agents, found.goods) for rows in draws.values()] or [{}]
    if found.draw and len(set().union(*allocations)) > 1 and all(len(each) == 1 for each in allocations):
        problem = "each draw names one agent; if these are lottery numbers, remove the column"
        raise InputError(f"{table.top(draw)}: {problem}")
    sample = tuple((Fraction(1, len(allocations)), allocation) for allocation in allocations)
    samples = len(draws) if len(draws) > 1 else None
    return Outcome(marginals(reading.economy, sample), implementation=sample, samples=samples)


def _allocation(reading: ResultReading, rows: Iterable[Row], agents: Columns, goods: Columns) -> dict[str, Bundle]:
    table, agent = reading.table, agents[0].index
    # In a list by good, a row may have nobody.
    by_agent = len(agents) == 1 and agent < goods[0].index
    held: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        if by_agent:
            table.name(row, agent, "agent")
        names, units = _named(reading, row, agents, reading.members), _named(reading, row, goods, reading.goods)
        for name in names:
            for good in units:
                if good in held[name] and not _takes_several(reading.economy, name, good):
                    reading.doubt(f"{table.place(row)}: duplicate assignment of {quote(good)} to {quote(name)}")
            held[name] += units
    return {name: bundle_of(units) for name, units in held.items()}


def _takes_several(economy: Economy, name: str, good: str) -> bool:
    agent = economy.find(name)
    ranked = agent.preferences.bundles if agent and isinstance(agent.preferences, Ranking) else ()
    return any(bundle.count(good) > 1 for bundle in ranked)


def _lotteries(reading: ResultReading, found: Assignments) -> Outcome:
    table, column = reading.table, found.probability[0].index
    numbers = read_numbers(reading, reading.places(table.body, found.probability))
    chances: dict[str, dict[Bundle, Fraction]] = defaultdict(dict)
    for row in found.rows:
        name = _member(reading, row, found.agents[0])
        bundle = bundle_of(_named(reading, row, found.goods, reading.goods))
        if row.cells[column] not in numbers:
            raise InputError(f"{table.place(row, column)}: the probability is missing")
        if bundle in chances[name]:
            raise InputError(f"{table.place(row)}: duplicate bundle for {quote(name)}")
        chances[name][bundle] = numbers[row.cells[column]]
    lotteries = {name: lottery_of(each.items()) for name, each in chances.items()}
    return Outcome(lotteries, tolerance=_tolerance(numbers))


def _matrix(reading: ResultReading, agent: Column, columns: Columns) -> Outcome:
    table, economy = reading.table, reading.economy
    goods = {each.index: reading.goods.named(each.header, table.top(each.index)) for each in columns}
    places = reading.places(table.body, columns)
    for text in filter(is_missing, places):
        raise InputError(f"{places[text]}: expected a probability, got {quote(text)}")
    ticks = {text: Fraction(1) for text in places if key(text) in TICKS}
    numbers = read_numbers(reading, {text: place for text, place in places.items() if text not in ticks}) | ticks
    rows: dict[str, dict[str, Fraction]] = {}
    for row in table.body:
        if (name := _member(reading, row, agent)) in rows:
            raise InputError(f"{table.place(row)}: duplicate agent {quote(name)}")
        rows[name] = {good: numbers[row.cells[k]] for k, good in goods.items() if row.cells[k] in numbers}
    if all(number.denominator == 1 and 0 <= number <= MAX_BUNDLE_SIZE for number in numbers.values()):
        bundles = {name: bundle_of(g for g, n in row.items() for _ in range(int(n))) for name, row in rows.items()}
        return sure_outcome(economy, bundles)
    lotteries = {name: _unit_lottery(economy, name, row) for name, row in rows.items()}
    return Outcome(lotteries, tolerance=_tolerance(numbers))


def _unit_lottery(economy: Economy, name: str, row: Mapping[str, Fraction]) -> Lottery:
    agent = economy.find(name)
    if agent and agent.preferences.max_size > 1:
        raise InputError(
            f"{quote(name)} accepts bundles of several goods, and the chance of each good does not tell the "
            "chance of each bundle; give a table with the columns agent, bundle and probability"
        )
    return lottery_of(((good,), chance) for good, chance in row.items())


def _tolerance(numbers: Mapping[str, Fraction]) -> Fraction:
    """Ratios are exact. Decimals with three places or more are taken as rounded in their last place."""
    decimals = [number for text, number in numbers.items() if "/" not in text and number.denominator > 1]
    if not decimals:
        return Fraction(0)
    places = next((k for k in range(6) if all((number * 10**k).denominator == 1 for number in decimals)), 0)
    return Fraction(1, 2 * 10**places) if places >= 3 else DEFAULT_TOLERANCE
