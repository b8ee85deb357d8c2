"""What the text of one cell is: blank, vague, a number, or several names."""

import re
from collections.abc import Collection

from ceri_verify.formats.names import key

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
