"""Names as people type them: with stray spaces, in another letter case, or as numbers such as 1.0."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable

from ceri_verify.model.errors import InputError, quote, unknown

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\u00ad\u200e\u200f"))
_WHOLE_FLOAT = re.compile(r"([0-9]+)[.,]0+")
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def trim(text: str) -> str:
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE).strip()


def clean(name: str) -> str:
    """The name that a cell stands for.

    >>> clean(" 17.0 "), clean("Linear\\u00a0 Algebra")
    ('17', 'Linear Algebra')
    """
    name = " ".join(trim(name).split())
    return whole.group(1) if (whole := _WHOLE_FLOAT.fullmatch(name)) else name


def key(name: str) -> str:
    """What two spellings of one name have in common."""
    folded = clean(unicodedata.normalize("NFKC", name)).casefold().replace("’", "'").replace("–", "-")
    return folded.rstrip(".\0") or folded


def formula_escaped(name: str) -> str:
    """A cell that no spreadsheet takes for a formula."""
    return f"'{name}" if name.lstrip(" '").startswith(_FORMULA_START) else name


def usual_spellings(names: Iterable[str]) -> dict[str, str]:
    """For each key, in order of first use, its most frequent spelling."""
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for name, uses in Counter(names).items():
        spellings[key(name)][clean(name)] += uses
    return {each: counts.most_common(1)[0][0] for each, counts in spellings.items()}


def refuse_duplicates(kind: str, named: Iterable[tuple[str, str]]) -> None:
    """`named` holds pairs of a place and a name."""
    first: dict[str, str] = {}
    for place, name in named:
        if key(name) in first:
            raise InputError(f"{place}: duplicate {kind} {quote(name)}, also at {first[key(name)]}")
        first[key(name)] = place


class NameIndex:
    """Known names, found by any spelling that fits only one of them."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self._kind = kind
        self._names = dict.fromkeys(names)
        self._by_key: dict[str, list[str]] = defaultdict(list)
        for name in self._names:
            for spelling in {key(name), key(formula_escaped(name))}:
                self._by_key[spelling].append(name)

    def find(self, text: str) -> str | None:
        if text.startswith("'") and text[1:] in self._names and formula_escaped(text[1:]) == text:
            return text[1:]
        if text in self._names:
            return text
        matches = self._by_key.get(key(text), [])
        return matches[0] if len(matches) == 1 else None

    def named(self, text: str, place: str) -> str:
        name = self.find(text)
        if name is None:
            raise InputError(f"{place}: {self.unknown(text)}")
        return name

    def unknown(self, text: str) -> str:
        return unknown(self._kind, text, self._names)
