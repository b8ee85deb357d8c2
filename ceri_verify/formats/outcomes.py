"""Outcomes from any readable file: JSON, a table of assignments, or a matrix of probabilities."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from ceri_verify.formats import vocabulary
from ceri_verify.formats.cells import is_blank, is_missing, is_numeric, read_numbers
from ceri_verify.formats.files import PathLike, decode, is_json, located, parse_json, read_bytes
from ceri_verify.formats.names import Directory, key, words
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables import Row, Table, is_workbook, read_table
from ceri_verify.model.bundles import Bundle, bundle_of
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.limits import MAX_BUNDLE_SIZE
from ceri_verify.model.outcome import DEFAULT_TOLERANCE, Lottery, Outcome, lottery_of, marginals, sure_outcome
from ceri_verify.model.outcome_document import read_outcome
from ceri_verify.model.preferences import Ranking


def outcome_from_file(path: PathLike, economy: Economy, options: ReadOptions, tolerance: Fraction | None) -> Outcome:
    with located(path):
        data = read_bytes(path)
        if not is_workbook(data) and is_json(text := decode(data, options.encoding), Path(path).suffix.lower()[1:]):
            return read_outcome(parse_json(text), economy, tolerance)
        outcome = _Reader(read_table(data, options.encoding), economy, options).outcome()
    return outcome if tolerance is None else replace(outcome, tolerance=tolerance)


class _Reader:
    def __init__(self, table: Table, economy: Economy, options: ReadOptions) -> None:
        self.table, self.economy, self.options = table, economy, options
        self.goods = Directory("good", economy.goods)
        self.members = Directory("agent", (member.name for member in economy.members()))

    def outcome(self) -> Outcome:
        table = self.table
        if self.members.find(table.header[0]) is not None:
            return sure_outcome(self.economy, self._allocation(table.rows, 0, range(1, len(table.header))))
        columns = range(len(table.header))
        draw, chance = table.column(vocabulary.DRAW), table.column(vocabulary.PROBABILITY)
        others = [k for k in columns if k not in (draw, chance)]
        if len(others) < 2 or not table.body:
            raise InputError(f"{table.place(table.rows[0])}: expected a header, then rows that each name an agent")
        unnamed = [k for k in columns if self.goods.find(table.header[k]) is None]
        if any(k not in unnamed for k in columns[1:]) and self._is_matrix([k for k in columns if k not in unnamed]):
            return self._matrix(table.column(vocabulary.AGENT, unnamed) or min(unnamed, default=0))
        agent = table.column(vocabulary.AGENT, others) or others[0]
        goods = self._good_columns([k for k in others if k != agent])
        if chance is not None:
            return self._lotteries(agent, goods, chance)
        draws: dict[str, list[Row]] = defaultdict(list)
        for row in table.body:
            draws["" if draw is None else key(row.cells[draw])].append(row)
        sample = tuple((Fraction(1, len(draws)), self._allocation(rows, agent, goods)) for rows in draws.values())
        samples = len(draws) if len(draws) > 1 else None
        return Outcome(marginals(self.economy, sample), implementation=sample, samples=samples)

    def _is_matrix(self, columns: list[int]) -> bool:
        """Goods head these columns. Below them a matrix has numbers, and a table of assignments has more goods."""
        cells = {row.cells[k] for row in self.table.body for k in columns}
        return any(map(is_numeric, cells)) or not any(map(self.goods.find, cells))

    def _good_columns(self, columns: list[int]) -> list[int]:
        """Beside columns that are headed as goods, those of ranks, ratings or remarks are passed over."""
        headers = {k: set(words(self.table.header[k])) for k in columns}
        if not any(header & vocabulary.GOOD for header in headers.values()):
            return columns
        return [
            k
            for k, header in headers.items()
            if not header & (vocabulary.RANK | vocabulary.RATING)
            and (header & vocabulary.GOOD or any(self.goods.find(row.cells[k]) for row in self.table.body))
        ]

    def _member(self, row: Row, column: int) -> str:
        return self.members.named(self.table.name(row, column, "agent"), self.table.place(row, column))

    def _goods_in(self, row: Row, columns: Iterable[int]) -> list[str]:
        """A cell names one good, or several with a separator between them, or nothing."""
        goods = []
        for column in columns:
            cell = row.cells[column]
            if found := self.goods.find(cell):
                goods.append(found)
            elif not is_blank(cell):
                parts = filter(None, map(str.strip, re.split("[;,|+]", cell)))
                goods += (self.goods.named(part, self.table.place(row, column)) for part in parts)
        return goods

    def _allocation(self, rows: Iterable[Row], agent: int, columns: Iterable[int]) -> dict[str, Bundle]:
        held: dict[str, list[str]] = defaultdict(list)
        for row in rows:
            name, goods = self._member(row, agent), self._goods_in(row, columns)
            for good in goods:
                if good in held[name] and not self._takes_several(name, good):
                    raise InputError(f"{self.table.place(row)}: duplicate assignment of {quote(good)} to {quote(name)}")
            held[name] += goods
        return {name: bundle_of(goods) for name, goods in held.items()}

    def _takes_several(self, name: str, good: str) -> bool:
        agent = self.economy.find(name)
        ranked = agent.preferences.bundles if agent and isinstance(agent.preferences, Ranking) else ()
        return any(bundle.count(good) > 1 for bundle in ranked)

    def _lotteries(self, agent: int, goods: list[int], column: int) -> Outcome:
        table = self.table
        numbers = read_numbers(table, table.body, [column], self.options.decimal)
        chances: dict[str, dict[Bundle, Fraction]] = defaultdict(dict)
        for row in table.body:
            name, bundle = self._member(row, agent), bundle_of(self._goods_in(row, goods))
            if row.cells[column] not in numbers:
                raise InputError(f"{table.place(row, column)}: the probability is missing")
            if bundle in chances[name]:
                raise InputError(f"{table.place(row)}: duplicate bundle for {quote(name)}")
            chances[name][bundle] = numbers[row.cells[column]]
        lotteries = {name: lottery_of(each.items()) for name, each in chances.items()}
        return Outcome(lotteries, tolerance=_tolerance(numbers))

    def _matrix(self, agent: int) -> Outcome:
        table, top = self.table, self.table.rows[0]
        goods = {
            k: self.goods.named(name, table.place(top, k))
            for k, name in enumerate(table.header)
            if k != agent and (self.goods.find(name) or any(is_numeric(row.cells[k]) for row in table.body))
        }
        for row, k in ((row, k) for row in table.body for k in goods if is_missing(row.cells[k])):
            raise InputError(f"{table.place(row, k)}: expected a probability, got {quote(row.cells[k])}")
        for good in (good for good, columns in Counter(goods.values()).items() if columns > 1):
            raise InputError(f"{table.place(top)}: duplicate header {quote(good)}")
        numbers = read_numbers(table, table.body, goods, self.options.decimal)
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
