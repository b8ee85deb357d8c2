"""Outcomes from any readable file: JSON, a table of assignments, or a matrix of probabilities."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from ceri_verify.formats.files import PathLike, decode, is_json, located, parse_json, read_bytes
from ceri_verify.formats.names import NameIndex, key, refuse_duplicates
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables.cells import is_missing, read_numbers
from ceri_verify.formats.tables.doubts import rehearsed, settle
from ceri_verify.formats.tables.preferences.marks import TICKS
from ceri_verify.formats.tables.reading import Column, Reading
from ceri_verify.formats.tables.results.columns import OWN_HEADERS, Columns, ResultRoles, names_in
from ceri_verify.formats.tables.table import Row, Table, is_workbook, read_table
from ceri_verify.model.bundles import Bundle, bundle_of
from ceri_verify.model.documents import read_bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.limits import MAX_BUNDLE_SIZE
from ceri_verify.model.outcome import DEFAULT_TOLERANCE, Lottery, Outcome, lottery_of, marginals, sure_outcome
from ceri_verify.model.outcome_document import read_outcome
from ceri_verify.model.preferences import Ranking

_UNCHOSEN = "a good that nobody chose must be in --capacities"
_UNNAMED = "agents must be named as in the preferences; see --agent-column and --result-agent"


def outcome_from_file(path: PathLike, economy: Economy, options: ReadOptions, tolerance: Fraction | None) -> Outcome:
    with located(path):
        data = read_bytes(path)
        if not is_workbook(data) and is_json(text := decode(data, options.encoding), Path(path).suffix.lower()[1:]):
            return read_outcome(parse_json(text), economy, tolerance)
        names = set(map(key, [*economy.goods, *(agent.name for agent in economy.agents)]))
        table = read_table(data, options.encoding, names=names)
        outcome, reading = rehearsed(partial(_read_table, table, economy), options)
        for name, lottery in outcome.lotteries.items():
            read_bundle(max(lottery, key=len, default=()), quote(name), economy.capacities)
    settle({os.fspath(path): reading})
    if reading.notes:
        outcome = replace(outcome, details={"notes": reading.notes})
    return outcome if tolerance is None else replace(outcome, tolerance=tolerance)


def _read_table(table: Table, economy: Economy, options: ReadOptions) -> tuple[Outcome, Reading]:
    reader = _OutcomeTableReader(table, economy, options)
    outcome = reader.outcome()
    reader.reading.finish()
    return outcome, reader.reading


class _OutcomeTableReader:
    def __init__(self, table: Table, economy: Economy, options: ReadOptions) -> None:
        self.economy, self.options = economy, options
        self.goods = NameIndex("good", economy.goods)
        self.members = NameIndex("agent", (member.name for member in economy.members()))
        self.roles = ResultRoles(table, self.members, self.goods, options, economy.delta)
        self.reading, self.table = self.roles.reading, self.roles.reading.table

    def outcome(self) -> Outcome:
        table, columns = self.table, self.reading.columns
        for title in (row for row in table.titles if len(row.cells) > 1 and self.members.find(row.cells[0])):
            raise InputError(f"{table.place(title)}: this row stands apart like a title; add a header above it")
        if not table.body:
            raise InputError(f"{table.place(table.rows[0])}: expected a header, then rows that each name an agent")
        headed = [column for column in columns if self.goods.find(column.header) and table.header not in OWN_HEADERS]
        if any(column.index for column in headed) and not self.options.result_good and self._is_matrix(headed):
            refuse_duplicates("header", ((table.place(table.rows[0], each.index), each.header) for each in headed))
            agent = self.roles.agents([column for column in columns if column not in headed] or columns)[0]
            shares = [each for each in self.reading.open if each in headed or self.roles.may_be_share(each)]
            self.reading.give("share of a good", shares)
            return self._matrix(agent.index, [column.index for column in shares])
        roles = self.roles.assignments()
        return self._draws(roles) if roles.probability is None else self._lotteries(roles, roles.probability)

    def _draws(self, roles: Columns) -> Outcome:
        draws: dict[str, list[Row]] = defaultdict(list)
        for row in roles.rows:
            draws["" if roles.draw is None else key(self.table.name(row, roles.draw, "draw"))].append(row)
        allocations = [self._allocation(rows, roles) for rows in draws.values()] or [{}]
        if (
            roles.draw is not None
            and len(set().union(*allocations)) > 1
            and all(len(each) == 1 for each in allocations)
        ):
            place = self.table.place(self.table.rows[0], roles.draw)
            raise InputError(f"{place}: each draw names one agent; if these are lottery numbers, remove the column")
        sample = tuple((Fraction(1, len(allocations)), allocation) for allocation in allocations)
        samples = len(draws) if len(draws) > 1 else None
        return Outcome(marginals(self.economy, sample), implementation=sample, samples=samples)

    def _is_matrix(self, columns: list[Column]) -> bool:
        """Goods head these columns. Below them a matrix has numbers, and a table of assignments has more goods."""
        return any(each.has_numbers for each in columns) or not any(map(self.roles.names_goods, columns))

    def _member(self, row: Row, column: int) -> str:
        return self.members.named(self.table.name(row, column, "agent"), self.table.place(row, column))

    def _found(self, row: Row, columns: Iterable[int], index: NameIndex) -> list[str]:
        """The agents or the goods in these cells. Each unknown name is a problem of the reading."""
        found = []
        for column in columns:
            for text in names_in(row.cells[column], index):
                if name := index.find(text):
                    found.append(name)
                    continue
                # Looking for a near name is slow, and only the first problems are shown.
                problem = index.unknown(text) if len(self.reading.problems) < 30 else quote(text)
                hint = _UNCHOSEN if index is self.goods else _UNNAMED
                self.reading.doubt(f"{self.table.place(row, column)}: {problem} ({hint})")
        return found

    def _allocation(self, rows: Iterable[Row], roles: Columns) -> dict[str, Bundle]:
        held: dict[str, list[str]] = defaultdict(list)
        for row in rows:
            if roles.agents[0] < roles.goods[0] and len(roles.agents) == 1:
                self.table.name(row, roles.agents[0], "agent")
            names, goods = self._found(row, roles.agents, self.members), self._found(row, roles.goods, self.goods)
            for name in names:
                for good in (good for good in goods if good in held[name] and not self._takes_several(name, good)):
                    self.reading.doubt(
                        f"{self.table.place(row)}: duplicate assignment of {quote(good)} to {quote(name)}"
                    )
                held[name] += goods
        return {name: bundle_of(goods) for name, goods in held.items()}

    def _takes_several(self, name: str, good: str) -> bool:
        agent = self.economy.find(name)
        ranked = agent.preferences.bundles if agent and isinstance(agent.preferences, Ranking) else ()
        return any(bundle.count(good) > 1 for bundle in ranked)

    def _lotteries(self, roles: Columns, column: int) -> Outcome:
        table = self.table
        numbers = read_numbers(table, table.body, [column], self.options.decimal)
        chances: dict[str, dict[Bundle, Fraction]] = defaultdict(dict)
        for row in roles.rows:
            name, bundle = self._member(row, roles.agents[0]), bundle_of(self._found(row, roles.goods, self.goods))
            if row.cells[column] not in numbers:
                raise InputError(f"{table.place(row, column)}: the probability is missing")
            if bundle in chances[name]:
                raise InputError(f"{table.place(row)}: duplicate bundle for {quote(name)}")
            chances[name][bundle] = numbers[row.cells[column]]
        lotteries = {name: lottery_of(each.items()) for name, each in chances.items()}
        return Outcome(lotteries, tolerance=_tolerance(numbers))

    def _matrix(self, agent: int, columns: list[int]) -> Outcome:
        table = self.table
        goods = {k: self.goods.named(table.header[k], table.place(table.rows[0], k)) for k in columns}
        for row, k in ((row, k) for row in table.body for k in goods if is_missing(row.cells[k])):
            raise InputError(f"{table.place(row, k)}: expected a probability, got {quote(row.cells[k])}")
        ticks = {row.cells[k]: Fraction(1) for row in table.body for k in goods if key(row.cells[k]) in TICKS}
        rest = [Row(number, ["" if cell in ticks else cell for cell in cells]) for number, cells in table.body]
        numbers = read_numbers(table, rest, goods, self.options.decimal) | ticks
        rows: dict[str, dict[str, Fraction]] = {}
        for row in table.body:
            if (name := self._member(row, agent)) in rows:
                raise InputError(f"{table.place(row)}: duplicate agent {quote(name)}")
            rows[name] = {good: numbers[row.cells[k]] for k, good in goods.items() if row.cells[k] in numbers}
        if all(number.denominator == 1 and 0 <= number <= MAX_BUNDLE_SIZE for number in numbers.values()):
            bundles = {
                name: bundle_of(g for g, units in row.items() for _ in range(int(units))) for name, row in rows.items()
            }
            return sure_outcome(self.economy, bundles)
        return Outcome(
            {name: self._unit_lottery(name, row) for name, row in rows.items()}, tolerance=_tolerance(numbers)
        )

    def _unit_lottery(self, name: str, row: Mapping[str, Fraction]) -> Lottery:
        agent = self.economy.find(name)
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
