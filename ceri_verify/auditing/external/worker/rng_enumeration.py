"""RNG enumeration: running a function once for each way that its choices can fall gives its exact lottery."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import accumulate, pairwise
from math import prod
from typing import Any, TypeVar

from ceri_verify.auditing.external.worker.rng import Rng
from ceri_verify.model.numbers import is_float, read_number

Reply = TypeVar("Reply")

_DEEPEST = 200


class TooManyChoices(BaseException):
    """The choices are continuous, endless or too many. It is not an `Exception`, so that little code catches it."""


class _EnumeratedRng(Rng):
    """Follows given choices and then takes the first of each, noting how many there were and how likely."""

    def __init__(self, most: int) -> None:
        self.taken: list[int] = []
        self.widths: list[int] = []
        self.most, self.given_up = most, False
        self.odds = 1
        self.weight: Fraction | int = 1

    def _give_up(self, *_: Any, **__: Any) -> Any:
        self.given_up = True
        raise TooManyChoices

    random = _numpy = seed = getstate = setstate = __reduce__ = _give_up
    gauss_next = None

    def _pick(self, width: int) -> int:
        depth = len(self.widths)
        self.widths.append(width)
        if depth == len(self.taken):
            self.taken.append(0)
            if depth > _DEEPEST or prod(self.widths) > self.most:
                self._give_up()
        if self.taken[depth] >= width:
            self._give_up()
        return self.taken[depth]

    def _randbelow(self, n: int) -> int:
        self.odds *= n
        return self._pick(n) if n > 1 else 0

    def getrandbits(self, k: int, /) -> int:
        return self._randbelow(1 << k)

    def choices(self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1) -> list[Any]:
        if weights is None and cum_weights is None:
            return [self.choice(population) for _ in range(k)]
        totals = accumulate(map(_exact, weights)) if cum_weights is None else map(_exact, cum_weights)
        shares = [high - low for low, high in pairwise([Fraction(0), *totals])]
        if len(shares) != len(population) or min(shares) < 0 or not any(shares):
            raise ValueError("the weights must be one for each item, not negative, and not all zero")
        possible = [place for place, share in enumerate(shares) if share]
        places = [possible[self._pick(len(possible))] for _ in range(k)]
        self.weight *= prod(shares[place] / sum(shares) for place in places)
        return [population[place] for place in places]

    def advance(self) -> bool:
        """Move to the next path, if there is one."""
        del self.taken[len(self.widths) :]
        while self.taken and self.taken[-1] + 1 == self.widths[len(self.taken) - 1]:
            self.taken.pop()
        self.widths, self.odds, self.weight = [], 1, 1
        if self.taken:
            self.taken[-1] += 1
        return bool(self.taken)


def _exact(weight: Any) -> Fraction:
    """A float weight stands for the simple ratio that it was rounded from, where there is one."""
    number = read_number(weight, "weight")
    simple = number.limit_denominator(10**6)
    return simple if is_float(weight) and abs(simple - number) <= abs(number) / 10**13 else number


def enumerate_choices(run: Callable[[Rng], Reply], most: int) -> Iterator[tuple[Fraction | int, int, Reply]]:
    """Yield, for each way that the choices can fall, its chance as a weight over a whole number, and the reply.

    >>> [(weight, odds, reply) for weight, odds, reply in enumerate_choices(lambda rng: rng.choice("ab"), 10)]
    [(1, 2, 'a'), (1, 2, 'b')]
    """
    path = _EnumeratedRng(most)
    for _ in range(most):
        reply = run(path)
        if path.given_up:
            break
        yield path.weight, path.odds, reply
        if not path.advance():
            return
    raise TooManyChoices
