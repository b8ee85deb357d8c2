"""Which economies a mechanism has judged and which it has declined, and what that says about its domain."""

from collections import Counter

from ceri_verify.model.economy import Economy
from ceri_verify.model.text import counted, span
from ceri_verify.strategies.traits import COMPLETE, SINGLE, SQUARE, STOCKED, TRAITS, Traits, traits_of

_NOUNS = ("agents", "goods")


class Acceptance:
    """A running record.

    Attributes:
        sizes: How many judged economies had each number of agents and of goods.
        set_aside: How many were beyond the default bounds, and too hard to judge.
    """

    def __init__(self) -> None:
        self.judged = self.declined = self.set_aside = self._tied = 0
        self.sizes, self._declined_sizes = Counter[tuple[int, int]](), set[tuple[int, int]]()
        self._common, self._refused = frozenset(TRAITS), set[Traits]()

    def record(self, economy: Economy, declined: bool) -> None:
        size = economy.size, len(economy.capacities)
        if declined:
            self.declined += 1
            self._declined_sizes.add(size)
            self._refused.add(traits_of(economy))
        else:
            self.judged += 1
            self.sizes[size] += 1
            self._tied += not economy.is_strict
            self._common &= traits_of(economy)

    @property
    def required(self) -> Traits:
        """The traits that every judged economy has, and that some declined one lacks."""
        return frozenset(trait for refused in self._refused for trait in self._common - refused)

    def advice(self) -> str:
        """The options that would keep generation to what the mechanism seems to accept."""
        if not self.judged:
            return "Try another --domain, or --complete, --square, --min-agents or --min-goods."
        required = self.required
        flags = ["--complete"] * bool(required & COMPLETE)
        if required >= SQUARE:
            flags.append("--square")
        else:
            flags += ["--min-capacity 1"] * (STOCKED in required) + ["--max-capacity 1"] * (SINGLE in required)
        for side, noun in enumerate(_NOUNS):
            judged, declined = ({size[side] for size in sizes} for sizes in (self.sizes, self._declined_sizes))
            flags += [f"--min-{noun} {min(judged)}"] * (min(declined) < min(judged))
            flags += [f"--max-{noun} {max(judged)}"] * (max(declined) > max(judged))
        own = "a strategy of your own as economies= in Python"
        return f"Try {' '.join(flags)}, or {own}." if flags else f"Try another --domain, or {own}."

    def __str__(self) -> str:
        """What was covered."""
        parts = [counted(self.judged, "economy", "economies")]
        if self.judged:
            sides = zip(*self.sizes, strict=True)
            words = (span(min(each), max(each), noun[:-1]) for each, noun in zip(sides, _NOUNS, strict=True))
            parts = [f"{parts[0]} of {' and '.join(words)}", f"{self._tied:,} with ties" if self._tied else "no ties"]
        share = self.declined / max(1, self.declined + self.judged)
        parts.append(f"{self.declined:,} more declined ({share:.0%})" if self.declined else "none declined")
        parts += [f"{self.set_aside:,} more too large to judge"] * bool(self.set_aside)
        return "; ".join(parts)
