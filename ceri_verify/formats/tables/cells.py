"""What the text of one cell is: blank, vague, a number, several names, or a word that is a mark."""

import re
from collections.abc import Collection, Mapping, Sequence

from ceri_verify.formats.names import key
from ceri_verify.formats.tables.vocabulary import listed, mentions, place_of_choice, words

_MISSING = frozenset({"na", "n/a", "#n/a", "nan", "null", "none"})
_BLANKS = _MISSING | {"", "-", "–", "—"}
NO_CHOICE = {"no preference", "no choice", "none of these", "none of the above", "not applicable", "--", "---"}
NO_CHOICE |= {"select", "please select", "choose", "choose one", "select one"}
_VAGUE = re.compile(
    r"(any(thing|one)?|either|whatever|whichever)( (other|else|one|of th\w+|is (fine|ok|okay)|will do))*|other"
    r"|(i )?(do not|don'?t) (mind|care|know)|doesn'?t matter|not sure|unsure|no idea|undecided|tb[acd]|nothing|\?+"
)
_NUMBER = re.compile(r"[+\-−]?(?=[.,]?[0-9])[0-9.,'\s]*(?:[eE][+-]?[0-9]+|/\s*[0-9]+)?\s*%?")
_CODES = re.compile(r"(?:[A-Za-z]?[0-9]+(?: |$))+|(?:[A-Za-z](?: |$))+")
TICKS = listed("x ✓ ✔ ✔️ ☑ ✅ true checked selected y")
NO = listed("no n false unchecked ☐") | {"not selected", "not ranked", "no preference"}
CONFLICT = listed("conflict coi")
_DEGREES = {"extremely": 6, "strongly": 5, "very": 5, "": 4, "somewhat": 3, "moderately": 3, "slightly": 2}
_POLES = {
    "agree": "disagree",
    "interested": "uninterested",
    "likely": "unlikely",
    "satisfied": "dissatisfied",
    "like": "dislike",
}
# Words are put in order without asking only if all of them lie on one of these scales. High is best.
SCALES: list[Mapping[str, int]] = [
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
RULED_OUT = listed("cannot can never impossible unavailable unacceptable")


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def is_vague(text: str) -> bool:
    """Whether an answer, such as "any" or "don't mind", is unlikely to be the name of a good."""
    return is_blank(text) or key(text) in NO_CHOICE or _VAGUE.fullmatch(key(text)) is not None


def parts(text: str, separator: str | None = None) -> list[str]:
    """The names in a cell that holds several, by default between the first separator that it has.

    >>> parts("Art; Law, UK;"), parts("['a', 'b']"), parts("12 7 p3")
    (['Art', 'Law, UK'], ['a', 'b'], ['12', '7', 'p3'])
    """
    bracketed = text[:1] + text[-1:] == "[]"
    pieces = (text[1:-1] if bracketed else text).split(separator or separator_in([text]))
    return [part for piece in pieces if (part := piece.strip(" '\"" if bracketed else None))]


def separator_in(texts: Collection[str]) -> str:
    spaced = " " if all(map(_CODES.fullmatch, texts)) else ";"
    return next((each for each in (";", "|", "\n", ">", ",") if any(each in text for text in texts)), spaced)


def is_missing(text: str) -> bool:
    """Whether a cell says that its value is not known, as opposed to being left empty."""
    return text.casefold() in _MISSING


def is_numeric(text: str) -> bool:
    return len(text) < 400_000 and _NUMBER.fullmatch(text.lstrip("'")) is not None


def shape(text: str) -> str:
    """What the names of one series have in common.

    >>> shape("S17"), shape("ann@uni.test")
    ('s0', '@')
    """
    return "@" if "@" in text else re.sub(r"\d+", "0", key(text))


def is_mark_word(text: str) -> bool:
    word = key(text)
    return word in TICKS | NO | CONFLICT or any(word in scale for scale in SCALES) or rank_in(text) is not None


def sounds_like_mark(text: str) -> bool:
    return (
        is_mark_word(text)
        or not words(text)
        or (len(words(text)) < 5 and mentions(text, _WARM | _MILD | _COLD | RULED_OUT))
    )


def rank_in(text: str) -> int | None:
    ranked = re.fullmatch(r"(?i)rank #?(\d{1,5})", text)
    return int(ranked[1]) if ranked else place_of_choice(re.sub(r"\(.*\)", "", text))


def stated_order(marks: str | Sequence[str] | None) -> dict[str, int]:
    if isinstance(marks, str):
        spaced = " > " in marks or " = " in marks
        ties = [tie.split(" = " if spaced else "=") for tie in marks.split(" > " if spaced else ">")]
    else:
        ties = [[str(mark)] for mark in marks or ()]
    return {key(word): rank for rank, tie in enumerate(ties, 1) for word in tie}


def coldness(text: str) -> tuple[int, int, str]:
    """Sorts words that lie on no known scale, the likely best first."""
    warmth = 3 if mentions(text, _COLD) else 0 if mentions(text, _WARM) else 1 if mentions(text, _MILD) else 2
    return warmth, text.startswith("(") if words(text) else -len(text), text
