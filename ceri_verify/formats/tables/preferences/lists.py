"""Preferences that are lists of goods, in a cell each or all in one."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import combinations, groupby, pairwise
from statistics import median

from ceri_verify.formats.names import key, usual_spellings
from ceri_verify.formats.surveys import Survey, SurveyAnswer
from ceri_verify.formats.tables.cells import NO_CHOICE, is_blank, is_vague, parts, separator_in
from ceri_verify.formats.tables.columns import Column, Columns
from ceri_verify.formats.tables.preferences.agents import Named, one_row_each, quotas_of
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.reading import some
from ceri_verify.formats.tables.table import Row
from ceri_verify.formats.tables.vocabulary import listed, place_in_question
from ceri_verify.model.errors import quote

# Each agent's ties of goods, best first.
Lists = dict[str, list[list[str]]]

_RANKING = listed("rank ranking order ordered first")
_UNORDERED = listed("tick check apply")


def read_lists(reading: PreferenceReading, named: Named, columns: Columns) -> Survey:
    options, known = reading.options, reading.known
    rows = one_row_each(reading, named)
    quotas = quotas_of(reading, rows.items())
    single = columns.keys | known
    packed = len(columns) == 1 and not place_in_question(columns[0].header)
    separator = separator_in(columns[0].texts) if packed else None
    nothing = NO_CHOICE | reading.unacceptable | _fillers(reading, rows.values(), columns)

    def goods_in(cell: str) -> list[str]:
        if key(cell) in known:
            return [cell]
        if is_blank(cell) or key(cell) in nothing:
            return []
        pieces = _rejoined(parts(cell, separator), known)
        found = [key(piece) in single for piece in pieces]
        # In the cell of one choice, a separator may be part of a name, unless the pieces are goods elsewhere.
        tied = (all(found) and len(pieces) > 1) or (";" in cell and any(found))
        return pieces if packed or tied or options.cells == "ticks" else [cell]

    lists = {name: [goods_in(row.cells[column.index]) for column in columns] for name, row in rows.items()}
    if packed and any(each[0][1:] for each in lists.values()):
        lists = {name: [[good] for good in each[0]] for name, each in lists.items()}
        if unnumbered := _without_numbering(lists):
            return survey_of_lists(reading, unnumbered, quotas)
        if separator == "," and not known:
            _doubt_commas(reading, lists, columns[0])
        if separator != ">":
            lists = ordered_or_ticked(reading, lists, columns[0])
    return survey_of_lists(reading, lists, quotas)


def _fillers(reading: PreferenceReading, rows: Iterable[Row], columns: Columns) -> set[str]:
    """Numbers that pad short lists: nothing else ever follows them."""
    lists = [[key(row.cells[column.index]) for column in columns] for row in rows]
    found = set()
    for filler in sorted({"0", "-1"} & columns[1:].keys - reading.known - set(reading.options.unacceptable)):
        tails = [each[each.index(filler) :] for each in lists if filler in each]
        if any(set(tail) - {filler, ""} for tail in tails):
            continue
        if filler == "-1" or any(tail.count(filler) > 1 for tail in tails):
            reading.notes.append(f"{quote(filler)} stands for no choice.")
            found.add(filler)
        elif reading.options.layout is None:
            problem = "may stand for no choice; say so with --unacceptable, or if it is a good, say --layout lists"
            reading.doubt(f"{quote(filler)} {problem}", unacceptable=[filler])
    return found


def _doubt_commas(reading: PreferenceReading, lists: Lists, column: Column) -> None:
    uses = Counter(tie[0] for each in lists.values() for tie in each)
    pairs = Counter((a[0], b[0]) for each in lists.values() for a, b in pairwise(each))
    for a, b in (pair for pair, count in pairs.items() if 1 < count == uses[pair[0]] == uses[pair[1]]):
        hint = "list the goods in --capacities"
        reading.ask(column, f"always has {quote(a)} before {quote(b)}, so they may be one name; {hint}")


def ordered_or_ticked(reading: PreferenceReading, lists: Lists, column: Column) -> Lists:
    """The lists as they are, or each as one tie if its goods are ticked boxes."""
    if _kind_of_lists(reading, lists, column) == "ranks":
        return lists
    reading.notes.append("The goods that an agent ticks are equally good (--cells ticks).")
    return {name: [[tie[0] for tie in each]] for name, each in lists.items()}


def _kind_of_lists(reading: PreferenceReading, lists: Lists, column: Column) -> str:
    """A ranking question lists all the goods, each agent in her order. Ticked boxes come in the form's order."""
    stated = reading.options.cells
    if stated in ("ranks", "ticks"):
        return stated
    orders = [[key(tie[0]) for tie in each] for each in lists.values() if each]
    complete = len(set(map(frozenset, orders))) == 1
    pairs = {pair for order in orders for pair in combinations(order[:30], 2)}
    shuffled = any((b, a) in pairs for a, b in pairs)
    ranking, unordered = column.mentions(_RANKING), column.mentions(_UNORDERED)
    ordered = ranking or column.mentions(listed("top best"))
    selecting = unordered or (not ranking and column.mentions(listed("select choose which")))
    if not stated and not selecting and complete + shuffled + ranking > 1:
        return "ranks"
    like_boxes = reading.is_form and not shuffled and len(set(map(len, orders))) > 1
    if not stated and not ordered and (unordered or like_boxes):
        return "ticks"
    likely = "ranks" if ordered or complete or (shuffled and not reading.is_form) else "ticks"
    problem = "may list goods best first, or ticked boxes; say which with --cells ranks or --cells ticks"
    reading.ask(column, problem, cells=likely)
    return likely


def survey_of_lists(reading: PreferenceReading, lists: Lists, quotas: Mapping[str, int]) -> Survey:
    if nothing := reading.unacceptable - reading.known:
        lists = {name: [[g for g in tie if key(g) not in nothing] for tie in each] for name, each in lists.items()}
    goods = usual_spellings(good for each in lists.values() for tie in each for good in tie)
    answers, repeated, notes = [], [], []
    for name, ties in lists.items():
        places: dict[str, int] = {}
        for place, good in ((place, goods[key(good)]) for place, tie in enumerate(ties) for good in tie):
            if places.setdefault(good, place) != place:
                repeated.append(f"{quote(good)} by {quote(name)}")
        classes = [list(tie) for _, tie in groupby(places, places.__getitem__)]
        answers.append(SurveyAnswer(name, classes, quota=quotas.get(key(name))))
    if any(each[1:] for each in lists.values()) or not reading.notes:
        notes.append("Each row lists goods, best first.")
    # Capacities that have to name every good refuse any other answer.
    if not reading.known or reading.options.capacity is not None:
        _check_goods(reading, Counter(good for each in answers for tie in each.classes or () for good in tie))
    if repeated:
        notes.append(f"Where a good is chosen twice, its first mention counts: {some(repeated, 10)}.")
    return Survey(list(goods.values()), answers, notes, lists_all_goods=False)


def _check_goods(reading: PreferenceReading, uses: Counter[str]) -> None:
    """Whatever an agent types becomes a good. Ask about an answer such as "any", and note one that is hers alone."""
    unconfirmed = [good for good in uses if key(good) not in reading.known]
    vague = [good for good in unconfirmed if is_vague(good)]
    if vague and reading.options.layout is None:
        hint = "if it stands for no choice, say so with --unacceptable, and if it is a good, name it in --capacities"
        # A good may well be called "Other", so that one gets only the note.
        for good in (each for each in vague if key(each) != "other"):
            reading.doubt(f"the answer {quote(good)} may be no good; {hint}", unacceptable=[good])
    popular = bool(uses) and median(uses.values()) >= 5
    if odd := [quote(good) for good in unconfirmed if good in vague or (popular and uses[good] == 1)]:
        hint = "--unacceptable leaves one out"
        reading.notes.append(f"These answers are taken for goods, and may be none ({hint}): {some(odd, 8)}.")


def _without_numbering(lists: Lists) -> Lists:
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
