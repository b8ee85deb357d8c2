"""What the text of one cell is: blank, a number, or several names."""

import re
from collections.abc import Collection

from ceri_verify.formats.names import key

_MISSING = frozenset({"na", "n/a", "#n/a", "nan", "null", "none"})
_BLANKS = _MISSING | {"", "-", "–", "—"}
_NUMBER = re.compile(r"[+\-−]?(?=[.,]?[0-9])[0-9.,'\s]*(?:[eE][+-]?[0-9]+|/\s*[0-9]+)?\s*%?")
_CODES = re.compile(r"(?:[A-Za-z]?[0-9]+(?: |$))+|(?:[A-Za-z](?: |$))+")


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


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
