"""What the marks in a table mean: ranks, ratings, ticks, or words on a scale."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ceri_verify.formats.names import clean, key, words
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables import vocabulary
from ceri_verify.formats.tables.cells import is_blank, is_numeric, read_numbers
from ceri_verify.formats.tables.reading import Column, Reading, some
from ceri_verify.formats.tables.table import Row
from ceri_verify.formats.tables.vocabulary import listed, mentions
from ceri_verify.model.errors import quote

TICKS = listed("x ✓ ✔ ✔️ ☑ ✅ true checked selected y")
_NO = listed("no n false unchecked ☐") | {"not selected", "not ranked", "no preference"}
_CONFLICT = listed("conflict coi")
_DEGREES = {"extremely": 6, "strongly": 5, "very": 5, "": 4, "somewhat": 3, "moderately": 3, "slightly": 2}
_POLES = {
    "agree": "disagree",
    "interested": "uninterested",
    "likely": "unlikely",
    "satisfied": "dissatisfied",
    "like": "dislike",
}
# Words are put in order without asking only if all of them lie on one of these scales. High is best.
_SCALES: list[Mapping[str, int]] = [
    {"yes": 2, "maybe": 1, "if need be": 1},
    {"very high": 5, "high": 4, "medium": 3, "neutral": 3, "low": 2, "very low": 1},
    *(
        {f"{degree} {good}".strip(): points for degree, points in _DEGREES.items()}
        | {f"{degree} {bad}".strip(): -points for degree, points in _DEGREES.items()}
        | {"neutral": 0, f"neither {good} nor {bad}": 0, f"not very {good}": -1, f"not so {good}": -1}
        | {f"not {good}": -4, f"not at all {good}": -7, f"not {good} at all": -7}
        for good, bad in _POLES.items()
    ),
]
# These only shape the order that is proposed.
_WARM = listed("keen love great eager prefer preferred best top ideal want excellent definitely very favourite most")
_MILD = listed("fine ok okay good willing acceptable available possible yes like")
_COLD = listed("not no poor bad dislike rather least avoid hate")
_RULED_OUT = listed("cannot can never impossible unavailable unacceptable")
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


def is_mark_word(text: str) -> bool:
    word = key(text)
    return word in TICKS | _NO | _CONFLICT or any(word in scale for scale in _SCALES) or rank_in(text) is not None


def sounds_like_mark(text: str) -> bool:
    return (
        is_mark_word(text)
        or not words(text)
        or (len(words(text)) < 5 and mentions(text, _WARM | _MILD | _COLD | _RULED_OUT))
    )


def rank_in(text: str) -> int | None:
    ranked = re.fullmatch(r"(?i)rank #?(\d{1,5})", text)
    return int(ranked[1]) if ranked else vocabulary.place_of_choice(re.sub(r"\(.*\)", "", text))


def read_scale(
    reading: Reading, columns: Sequence[Column], answers: Sequence[Sequence[Row]], options: ReadOptions, wide: bool
) -> Scale:
    """`answers` holds each agent's rows. `wide` is set if each column is a good."""
    rows = [row for answer in answers for row in answer]
    texts = dict.fromkeys(row.cells[column.index] for row in rows for column in columns)
    order = stated_order(options.marks)
    ruled_out = {key(str(word)) for word in options.unacceptable} | (_CONFLICT - order.keys())
    refused = {text for text in texts if key(text) in ruled_out}
    marks = [text for text in texts if text not in refused and (key(text) in order or not is_blank(text))]
    ending = f" {some(map(quote, sorted(refused)))} rules a good out (--unacceptable)." if refused else ""
    by_name = wide and marks and all(column.keys <= {key(column.label or column.header)} for column in columns)
    unticked = [text for text in marks if key(text) in _NO | {"0"}]
    ticks = [text for text in marks if text not in unticked]
    if not order and (options.cells == "ticks" or (by_name and not all(map(is_numeric, marks))) or _are_ticks(ticks)):
        if not by_name and len(set(map(key, ticks)) - TICKS) > 1:
            reading.doubt(f"expected one kind of tick, got {some(map(quote, ticks))}; order them with --marks")
        note = "The goods that an agent ticks are equally good, and the others are unranked (--cells ticks)."
        return Scale("ranks", dict.fromkeys(ticks, Fraction(1)), refused, note + ending)
    labelled = {text: found[1] for text in marks if (found := _LABELLED.fullmatch(text))}
    wordy = 2 * sum(is_numeric(text) or text in labelled for text in marks) < len(marks)
    if order or (wordy and not any(column.is_numeric for column in columns)):
        ranks, note = _order_words(reading, marks, order)
        return Scale("ranks", ranks, refused, note + ending)
    numbers = _numbers(reading, columns, rows, [text for text in marks if text not in labelled], options)
    numbers |= {text: Fraction(number) for text, number in labelled.items()}
    ends = [text for text in labelled if numbers[text] in (min(numbers.values()), max(numbers.values()))]
    given = [
        [numbers[text] for row in answer for column in columns if (text := row.cells[column.index]) in numbers]
        for answer in answers
    ]
    kind = options.cells or _kind(reading, columns, [each for each in given if each], wide, ends)
    if kind == "ranks":
        for text in (text for text, number in numbers.items() if 0 <= number < 1):
            problem = "is no rank, since ranks start at 1; if it rules a good out, say so with --unacceptable"
            reading.doubt(f"{_place(reading, columns, rows, text)}: {quote(text)} {problem}", unacceptable=[text])
        note = "The numbers are ranks: 1 is best, and equal ranks are ties (--cells ranks)."
    else:
        note = "The numbers are ratings: they add up over a bundle, and 0 adds nothing (--cells ratings)."
    return Scale(kind, numbers, refused, note + ending)


def _are_ticks(texts: Iterable[str]) -> bool:
    keys = set(map(key, texts))
    return len(keys) == 1 and keys <= TICKS


def stated_order(marks: str | Sequence[str] | None) -> dict[str, int]:
    if isinstance(marks, str):
        spaced = " > " in marks or " = " in marks
        ties = [tie.split(" = " if spaced else "=") for tie in marks.split(" > " if spaced else ">")]
    else:
        ties = [[str(mark)] for mark in marks or ()]
    return {key(word): rank for rank, tie in enumerate(ties, 1) for word in tie}


def _order_words(reading: Reading, marks: list[str], order: Mapping[str, int]) -> tuple[dict[str, Fraction], str]:
    unranked = [text for text in marks if key(text) in _NO and key(text) not in order]
    marks = [text for text in marks if text not in unranked]
    places = {key(text): place for text in marks if (place := rank_in(text))}
    scales = [order] if order else [places, *({word: -points for word, points in each.items()} for each in _SCALES)]
    ranks = next((scale for scale in scales if all(key(text) in scale for text in marks)), None)
    if ranks is None:
        spellings = list({key(text): clean(text) for text in marks}.values())
        out = [text for text in spellings if key(text) not in order and mentions(text, _RULED_OUT)]
        kept = sorted((text for text in spellings if text not in out), key=lambda t: (order.get(key(t), 1e9), _cold(t)))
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


def _cold(text: str) -> tuple[int, int, str]:
    warmth = 3 if mentions(text, _COLD) else 0 if mentions(text, _WARM) else 1 if mentions(text, _MILD) else 2
    return warmth, text.startswith("(") if words(text) else -len(text), text


def _place(reading: Reading, columns: Sequence[Column], rows: Sequence[Row], text: str) -> str:
    return next(reading.table.place(row, c.index) for row in rows for c in columns if row.cells[c.index] == text)


def _numbers(
    reading: Reading, columns: Sequence[Column], rows: Sequence[Row], marks: list[str], options: ReadOptions
) -> dict[str, Fraction]:
    numeric = set(filter(is_numeric, marks))
    only = [Row(row.number, [cell if cell in numeric else "" for cell in row.cells]) for row in rows]
    numbers = read_numbers(reading.table, only, [column.index for column in columns], options.decimal)
    for text in [text for text in marks if text not in numbers or numbers[text] < 0][:100]:
        problem = f"{quote(text)} is negative" if text in numbers else f"expected a number, got {quote(text)}"
        hint = "correct it, or if it rules a good out, say so with --unacceptable"
        reading.doubt(f"{_place(reading, columns, rows, text)}: {problem}; {hint}", unacceptable=[clean(text)])
    return {text: number for text, number in numbers.items() if number >= 0}


def _kind(
    reading: Reading, columns: Sequence[Column], given: Sequence[Sequence[Fraction]], wide: bool, ends: list[str]
) -> str:
    """Ranks or ratings, by what the question and the `ends` of the scale say, and what the numbers allow."""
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
    likely = (
        "ticks"
        if every <= {0, 1}
        else "ranks"
        if 2 * sum(marks.count(1) == 1 for marks in given) > len(given) and not upwards
        else "ratings"
    )
    reading.doubt(
        "the numbers could be ranks (1 is best) or ratings (high is best); "
        f"say which with --cells ranks or --cells ratings. They look most like {likely}",
        cells=likely,
    )
    return likely
