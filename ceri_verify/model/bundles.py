"""Bundles: sorted tuples of the names of goods, with repeats for several units."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import groupby
from typing import Any, TypeVar

Bundle = tuple[str, ...]
EMPTY: Bundle = ()

Money = TypeVar("Money", Fraction, int, float)


def bundle_of(goods: Iterable[str]) -> Bundle:
    return tuple(sorted(goods))


def cost(bundle: Bundle, prices: Mapping[str, Money]) -> Money:
    """What a bundle costs. `prices` must hold every good in it."""
    total: Any = sum(map(prices.__getitem__, bundle))
    return total  # type: ignore[no-any-return]


def contains(bundle: Bundle, part: Bundle) -> bool:
    return len(part) <= len(bundle) and Counter(part) <= Counter(bundle)


def without(bundle: Bundle, good: str) -> Bundle:
    """The bundle less one unit of a good that it holds."""
    index = bundle.index(good)
    return bundle[:index] + bundle[index + 1 :]


def show_bundle(bundle: Bundle) -> str:
    """A bundle in words.

    >>> show_bundle(("a", "b", "b")), show_bundle(("a",) * 5), show_bundle(())
    ('{a, b, b}', '{5 x a}', 'nothing')
    """
    parts: list[str] = []
    for good, run in groupby(bundle):
        units = len(list(run))
        parts += [good] * units if units <= 3 else [f"{units} x {good}"]
    return "{" + ", ".join(parts) + "}" if bundle else "nothing"
