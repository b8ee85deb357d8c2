"""Preferences that are lists of goods, in a cell each or all in one."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, groupby, pairwise

from ceri_verify.formats.names import key, usual_spellings
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.surveys import Survey, SurveyAnswer
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import is_blank, parts, separator_in
from ceri_verify.formats.tables.reading import Column, Reading, pool, some
from ceri_verify.formats.tables.table import Row
from ceri_verify.formats.tables.vocabulary import listed, mentions
from ceri_verify.model.errors import quote

_NO_CHOICE = {"no preference", "no choice", "none of these", "none of the above", "not applicable", "--", "---"}
_NO_CHOICE |= {"select", "please select", "choose", "choose one", "select one"}
_ORDERED = listed("rank ranking order ordered first top best")
_UNORDERED = listed("tick check apply")


@dataclass
class ListReader:
    reading: Reading
    options: ReadOptions
    known: set[str]
    form: bool

    def survey(self, rows: Mapping[str, Row], columns: list[Column], quotas: Mapping[str, int]) -> Survey:
        single = pool(columns) | self.known
        packed = len(columns) == 1 and not vocabulary.place_in_question(columns[0].header)
        separator = separator_in(columns[0].texts)
        nothing = _NO_CHOICE | {key(str(word)) for word in self.options.unacceptable} | self._fillers(rows, columns)

        def goods_in(cell: str) -> list[str]:
            if key(cell) in self.known:
                return [cell]
            pieces = _rejoined(parts(cell, separator) if packed else parts(cell), self.known)
            found = [key(piece) in single for piece in pieces]
            several = (
                packed
                or self.options.cells == "ticks"
                or (all(found) and len(pieces) > 1)
                or (";" in cell and any(found))
            )
            return [] if is_blank(cell) or key(cell) in nothing else pieces if several else [cell]

        lists = {name: [goods_in(row.cells[column.index]) for column in columns] for name, row in rows.items()}
        if packed and any(each[0][1:] for each in lists.values()):
            lists = {name: [[good] for good in each[0]] for name, each in lists.items()}
            if unnumbered := _without_numbering(lists):
                return self.survey_of(unnumbered, quotas)
            if separator == "," and not self.known:
                self._doubt_commas(lists, columns[0])
            lists = lists if separator == ">" else self.ordered_or_ticked(lists, columns[0])
        return self.survey_of(lists, quotas)

    def _fillers(self, rows: Mapping[str, Row], columns: list[Column]) -> set[str]:
        """Numbers that pad short lists: nothing else ever follows them."""
        lists = [[key(row.cells[column.index]) for column in columns] for row in rows.values()]
        found = set()
        for filler in sorted({"0", "-1"} & pool(columns[1:]) - self.known - set(self.options.unacceptable)):
            tails = [each[each.index(filler) :] for each in lists if filler in each]
            if any(set(tail) - {filler, ""} for tail in tails):
                continue
            if filler == "-1" or any(tail.count(filler) > 1 for tail in tails):
                self.reading.notes.append(f"{quote(filler)} stands for no choice.")
                found.add(filler)
            elif self.options.layout is None:
                problem = "may stand for no choice; say so with --unacceptable, or if it is a good, say --layout lists"
                self.reading.doubt(f"{quote(filler)} {problem}", unacceptable=[filler])
        return found

    def _doubt_commas(self, lists: Mapping[str, list[list[str]]], column: Column) -> None:
        uses = Counter(tie[0] for each in lists.values() for tie in each)
        pairs = Counter((a[0], b[0]) for each in lists.values() for a, b in pairwise(each))
        for a, b in (pair for pair, count in pairs.items() if 1 < count == uses[pair[0]] == uses[pair[1]]):
            problem = (
                f"always has {quote(a)} before {quote(b)}, so they may be one name; list the goods in --capacities"
            )
            self.reading.doubt(f"{self.reading.about(column)} {problem}")

    def ordered_or_ticked(self, lists: dict[str, list[list[str]]], column: Column) -> dict[str, list[list[str]]]:
        """A ranking question lists all the goods, each agent in her order. Ticked boxes come in the form's order."""
        orders = [[key(tie[0]) for tie in each] for each in lists.values() if each]
        complete = len(set(map(frozenset, orders))) == 1
        pairs = {pair for order in orders for pair in combinations(order[:30], 2)}
        shuffled = any((b, a) in pairs for a, b in pairs)
        ordered, unordered = mentions(column.header, _ORDERED), mentions(column.header, _UNORDERED)
        kind = self.options.cells
        ranking = mentions(column.header, _ORDERED - {"top", "best"})
        if ranking or not mentions(column.header, listed("select choose which")):
            kind = kind or ("ranks" if not unordered and complete + shuffled + ranking > 1 else None)
        if not ordered and (unordered or (self.form and not shuffled and len(set(map(len, orders))) > 1)):
            kind = kind or "ticks"
        if kind not in ("ranks", "ticks"):
            kind = "ranks" if ordered or complete or (shuffled and not self.form) else "ticks"
            problem = "may list goods best first, or ticked boxes; say which with --cells ranks or --cells ticks"
            self.reading.doubt(f"{self.reading.about(column)} {problem}", cells=kind)
        if kind == "ranks":
            return lists
        self.reading.notes.append("The goods that an agent ticks are equally good (--cells ticks).")
        return {name: [[tie[0] for tie in each]] for name, each in lists.items()}

    def survey_of(self, lists: Mapping[str, Sequence[Sequence[str]]], quotas: Mapping[str, int]) -> Survey:
        goods = usual_spellings(good for each in lists.values() for tie in each for good in tie)
        answers, repeated = [], []
        for name, ties in lists.items():
            places: dict[str, int] = {}
            for place, good in ((place, goods[key(good)]) for place, tie in enumerate(ties) for good in tie):
                if places.setdefault(good, place) != place:
                    repeated.append(f"{quote(good)} by {quote(name)}")
            classes = [list(tie) for _, tie in groupby(places, places.__getitem__)]
            answers.append(SurveyAnswer(name, classes, quota=quotas.get(key(name))))
        notes = (
            ["Each row lists goods, best first."]
            if any(each[1:] for each in lists.values()) or not self.reading.notes
            else []
        )
        if repeated:
            notes.append(f"Where a good is chosen twice, its first mention counts: {some(repeated, 10)}.")
        return Survey(list(goods.values()), answers, notes, lists_all_goods=False)


def _without_numbering(lists: Mapping[str, list[list[str]]]) -> dict[str, list[list[str]]]:
    """The lists, if all of them count their goods as `1. Art, 2. Law` does, and not all in the same way."""
    plain = {
        name: [[re.sub(rf"^{k}[.):] *(?=\D)", "", tie[0])] for k, tie in enumerate(each, 1)]
        for name, each in lists.items()
    }
    numbered = all(a != b for name in lists for a, b in zip(lists[name], plain[name], strict=True))
    return plain if numbered and len({each[0][0] for each in plain.values() if each}) > 1 else {}


def _rejoined(pieces: list[str], known: set[str]) -> list[str]:
    """Put back together a known name that has commas in it."""
    joined, start = [], 0
    while start < len(pieces):
        ends = range(min(len(pieces), start + 6), start, -1)
        end = next((end for end in ends if key(", ".join(pieces[start:end])) in known), start + 1)
        joined.append(", ".join(pieces[start:end]))
        start = end
    return joined
