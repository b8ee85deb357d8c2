"""Preferences that are marks, in a matrix or in a row for each choice: ranks, ratings, ticks, or words on a scale."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from ceri_verify.formats.names import clean, key, refuse_duplicates, usual_spellings
from ceri_verify.formats.surveys import Survey, SurveyAnswer
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import (
    CONFLICT,
    NO,
    RULED_OUT,
    SCALES,
    TICKS,
    coldness,
    is_blank,
    is_numeric,
    rank_in,
    stated_order,
)
from ceri_verify.formats.tables.columns import Columns
from ceri_verify.formats.tables.numbers import read_counts, read_numbers
from ceri_verify.formats.tables.preferences.agents import Named, one_row_each, quotas_of
from ceri_verify.formats.tables.preferences.lists import ordered_or_ticked, survey_of_lists
from ceri_verify.formats.tables.preferences.reading import PreferenceReading
from ceri_verify.formats.tables.reading import Reading, some
from ceri_verify.formats.tables.table import Row
from ceri_verify.formats.tables.vocabulary import mentions
from ceri_verify.model.errors import quote
from ceri_verify.model.limits import MAX_COUNT
from ceri_verify.model.text import counted

_LABELLED = re.compile(r"([0-9]{1,3}) ?[-–=:(] ?[^\W\d]\D*")
_ANCHOR = re.compile(
    r"\b(\d+)\W{0,4}(?:is|being|for|as|means)?\W*(?:the |your )?"
    r"(?:(most|best|high|top|first|favou?rite|very|love)|least|worst|low|last|not)(?! (?:un|dis|low|little))"
)


class Scale(NamedTuple):
    """Each text's rank or rating. A text with none leaves the good unranked, and a `refused` one rules it out."""

    kind: str
    numbers: Mapping[str, Fraction]
    refused: set[str]
    note: str


def read_matrix(reading: PreferenceReading, named: Named, columns: Columns) -> Survey:
    goods = _goods(reading, columns)
    capacities: dict[str, int] = {}
    for row in reading.limit_rows:
        counts = read_counts(reading, reading.places([row], columns), MAX_COUNT)
        capacities |= {good: counts[row.cells[k]] for k, good in goods.items() if row.cells[k] in counts}
    rows = one_row_each(reading, named)
    scale = _read_scale(reading, columns, [[row] for row in rows.values()], wide=True)
    marks = {name: {good: row.cells[k] for k, good in goods.items()} for name, row in rows.items()}
    return Survey(list(goods.values()), *_answers(marks, scale, quotas_of(reading, rows.items())), capacities)


def _goods(reading: PreferenceReading, columns: Columns) -> dict[int, str]:
    """The good of each column, by its index: the label of a grid, the whole header, or with no header its number."""
    table, known = reading.table, reading.known
    labels = [key(column.label) for column in columns]
    plain = not reading.is_form and known.isdisjoint(labels) and columns.with_numbers
    whole = plain or len(set(labels)) < len(labels) or any(key(each.header) in known for each in columns)
    goods = {
        column.index: clean(column.header if whole else column.name)
        or (table.name(table.rows[0], column.index, "good") if table.depth else str(place))
        for place, column in enumerate(columns, 1)
    }
    refuse_duplicates("header", ((table.top(k), good) for k, good in goods.items()))
    unconfirmed = [quote(good) for good in goods.values() if key(good) not in known]
    alike = len({each.question or each.pattern for each in columns}) == 1
    if unconfirmed and not (alike or reading.options.columns or reading.limit_rows or table.flipped):
        reading.notes.append(f"These columns are taken for goods (--ignore-column): {some(unconfirmed, 8)}.")
    return goods


def read_choices(reading: PreferenceReading, named: Named, columns: Columns) -> Survey:
    """The first column names a good. With no second one for its mark, her rows are her list."""
    table, which, good = reading.table, reading.options.resubmissions, columns[0]
    agents, goods = usual_spellings(name for name, _ in named), usual_spellings(filter(None, good.cells))
    rows: dict[str, dict[str, Row]] = {name: {} for name in agents.values()}
    for name, row in ((agents[key(name)], row) for name, row in named):
        if any(row.cells[column.index] for column in columns):
            chosen = goods[key(table.name(row, good.index, "good"))]
            first = rows[name].setdefault(chosen, row)
            if first is not row and not which:
                reading.doubt(
                    f"{table.place(row)}: duplicate choice of {quote(chosen)} by {quote(name)}, also at "
                    f"{table.place(first)}; say which counts with --resubmissions first or last",
                    resubmissions="last",
                )
            rows[name][chosen] = first if which == "first" else row
    quotas = quotas_of(reading, named)
    if len(columns) == 1:
        lists = {name: [[chosen] for chosen in each] for name, each in rows.items()}
        return survey_of_lists(reading, ordered_or_ticked(reading, lists, good), quotas)
    mark = columns[1].index
    scale = _read_scale(reading, columns[1:], [list(each.values()) for each in rows.values()], wide=False)
    marks = {name: {chosen: row.cells[mark] for chosen, row in each.items()} for name, each in rows.items()}
    return Survey(list(goods.values()), *_answers(marks, scale, quotas), lists_all_goods=False)


def _answers(
    marks: Mapping[str, Mapping[str, str]], scale: Scale, quotas: Mapping[str, int]
) -> tuple[list[SurveyAnswer], list[str]]:
    answers, silent = [], []
    for name, texts in marks.items():
        row = {good: scale.numbers[text] for good, text in texts.items() if text in scale.numbers}
        refused = [good for good, text in texts.items() if text in scale.refused]
        answer = SurveyAnswer(name, ratings=row, refused=refused, quota=quotas.get(key(name)))
        if scale.kind != "ratings":
            ties = groupby(sorted(row, key=row.__getitem__), row.__getitem__)
            answer = replace(answer, classes=[list(tie) for _, tie in ties], ratings={})
        answers.append(answer)
        silent += [] if row else [name]
    notes = [f"{counted(len(silent), 'agent')} marked no good at all, such as {quote(silent[0])}."] if silent else []
    return answers, [scale.note, *notes]


def _read_scale(reading: PreferenceReading, columns: Columns, answers: Sequence[Sequence[Row]], wide: bool) -> Scale:
    """`answers` holds each agent's rows. `wide` is set if each column is a good."""
    options, rows = reading.options, [row for answer in answers for row in answer]
    places = reading.places(rows, columns)
    order = stated_order(options.marks)
    ruled_out = reading.unacceptable | (CONFLICT - order.keys())
    refused = {text for text in places if key(text) in ruled_out}
    marks = [text for text in places if text not in refused and (key(text) in order or not is_blank(text))]
    ending = f" {some(map(quote, sorted(refused)))} rules a good out (--unacceptable)." if refused else ""

    by_name = wide and marks and all(column.keys <= {key(column.name)} for column in columns)
    ticks = [text for text in marks if key(text) not in NO | {"0"}]
    if not order and (options.cells == "ticks" or (by_name and not all(map(is_numeric, marks))) or _are_ticks(ticks)):
        if not by_name and len(set(map(key, ticks)) - TICKS) > 1:
            reading.doubt(f"expected one kind of tick, got {some(map(quote, ticks))}; order them with --marks")
        note = "The goods that an agent ticks are equally good, and the others are unranked (--cells ticks)."
        return Scale("ranks", dict.fromkeys(ticks, Fraction(1)), refused, note + ending)

    labelled = {text: Fraction(found[1]) for text in marks if (found := _LABELLED.fullmatch(text))}
    wordy = 2 * sum(is_numeric(text) or text in labelled for text in marks) < len(marks)
    if order or (wordy and not any(column.is_numeric for column in columns)):
        ranks, note = _order_words(reading, marks, order)
        return Scale("ranks", ranks, refused, note + ending)

    plain = {text: places[text] for text in marks if text not in labelled}
    numbers = _numbers(reading, plain) | labelled
    ends = [text for text in labelled if numbers[text] in (min(numbers.values()), max(numbers.values()))]
    given = (
        [numbers[text] for row in answer for column in columns if (text := row.cells[column.index]) in numbers]
        for answer in answers
    )
    kind = options.cells or _ranks_or_ratings(reading, columns, list(filter(None, given)), wide, ends)
    if kind == "ranks":
        for text in (text for text, number in numbers.items() if number < 1):
            problem = "is no rank, since ranks start at 1; if it rules a good out, say so with --unacceptable"
            reading.doubt(f"{places[text]}: {quote(text)} {problem}", unacceptable=[text])
        note = "The numbers are ranks: 1 is best, and equal ranks are ties (--cells ranks)."
    else:
        note = "The numbers are ratings: they add up over a bundle, and 0 adds nothing (--cells ratings)."
    return Scale(kind, numbers, refused, note + ending)


def _are_ticks(texts: Iterable[str]) -> bool:
    keys = set(map(key, texts))
    return len(keys) == 1 and keys <= TICKS


def _order_words(reading: Reading, marks: list[str], order: Mapping[str, int]) -> tuple[dict[str, Fraction], str]:
    unranked = [text for text in marks if key(text) in NO and key(text) not in order]
    marks = [text for text in marks if text not in unranked]
    places = {key(text): place for text in marks if (place := rank_in(text))}
    scales = [order] if order else [places, *({word: -points for word, points in each.items()} for each in SCALES)]
    ranks = next((scale for scale in scales if all(key(text) in scale for text in marks)), None)
    if ranks is None:
        spellings = list({key(text): clean(text) for text in marks}.values())
        out = [text for text in spellings if key(text) not in order and mentions(text, RULED_OUT)]
        kept = sorted(
            (text for text in spellings if text not in out), key=lambda t: (order.get(key(t), 1e9), coldness(t))
        )
        reading.doubt(
            f"the cells hold the words {some(map(quote, spellings))}; put all of them in order with --marks, best "
            "first, and name any that rules a good out with --unacceptable (or, if they are goods, say --layout lists)",
            marks=" > ".join(kept),
            unacceptable=out,
        )
        return {}, ""
    ties: dict[int, dict[str, str]] = {}
    for text in sorted(marks, key=lambda text: ranks[key(text)]):
        ties.setdefault(ranks[key(text)], {}).setdefault(key(text), text)
    note = f"The marks are, best first: {' > '.join(' = '.join(tie.values()) for tie in ties.values())} (--marks)."
    note += f" {some(map(quote, unranked))} leaves a good unranked." if unranked else ""
    return {text: Fraction(ranks[key(text)]) for text in marks}, note


def _numbers(reading: Reading, marks: Mapping[str, str]) -> dict[str, Fraction]:
    numbers = read_numbers(reading, {text: place for text, place in marks.items() if is_numeric(text)})
    for text in [text for text in marks if text not in numbers or numbers[text] < 0][:100]:
        problem = f"{quote(text)} is negative" if text in numbers else f"expected a number, got {quote(text)}"
        hint = "correct it, or if it rules a good out, say so with --unacceptable"
        reading.doubt(f"{marks[text]}: {problem}; {hint}", unacceptable=[clean(text)])
    return {text: number for text, number in numbers.items() if number >= 0}


def _ranks_or_ratings(
    reading: Reading, columns: Columns, given: Sequence[Sequence[Fraction]], wide: bool, ends: list[str]
) -> str:
    """By what the question and the `ends` of the scale say, and what the numbers allow."""
    question = " ".join({column.question: None for column in columns}) if wide else columns[0].header
    found = _ANCHOR.findall(" / ".join([question, *ends]).casefold())
    # A 0 for the worst fits ranks as well as ratings.
    anchors = {(number in ("0", "1")) == bool(good) for number, good in found if good or number != "0"}
    if len(anchors) == 1:
        return "ranks" if anchors.pop() else "ratings"
    if not wide and mentions(question, vocabulary.RANK | vocabulary.RATING):
        return "ranks" if mentions(question, vocabulary.RANK) else "ratings"
    every = {mark for marks in given for mark in marks}
    # Ranks are whole, or halves for ties. They start at 1, or 0, and do not run past the number of goods.
    beyond = sum(max(marks) > len(columns) and 1 not in marks for marks in given) if wide else 0
    if any((2 * mark).denominator > 1 or 0 < mark < 1 for mark in every) or 2 * beyond > len(given):
        return "ratings"
    strict = [sorted(marks) == list(range(1, len(marks) + 1)) for marks in given]
    upwards = re.search(r"(?i)higher|larger|bigger|points|(least|worst|lowest).*(most|best|highest)", question)
    ordinal = vocabulary.RANK | {"order"} | (set() if wide else {"choice", "priority"})
    if all(strict) and not (anchors or upwards) and mentions(question, ordinal):
        return "ranks"
    one_best = 2 * sum(marks.count(1) == 1 for marks in given) > len(given)
    likely = "ticks" if every <= {0, 1} else "ranks" if one_best and not upwards else "ratings"
    reading.doubt(
        "the numbers could be ranks (1 is best) or ratings (high is best); "
        f"say which with --cells ranks or --cells ratings. They look most like {likely}",
        cells=likely,
    )
    return likely
