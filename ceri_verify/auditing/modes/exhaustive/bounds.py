"""The bounds of an exhaustive audit: those that the user left open, and the refusal of hopeless ones."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from ceri_verify.auditing.configuration import Configuration, MechanismSpec
from ceri_verify.auditing.external.adapters import default_domains
from ceri_verify.model.errors import InputError
from ceri_verify.strategies.enumeration import COUNTLESS, count_economies, most_rankings
from ceri_verify.strategies.generation import Space

MOST_ECONOMIES = 20_000_000
_MOST_RANKINGS = 200_000
# A refusal also names bounds that take minutes and not hours.
_QUICK = 400_000
# The bounds that the user left open are the first of these with which there are few economies.
_FEW = 20_000
_DEFAULTS = [(3, 3, 2), (3, 3, 1), (3, 2, 2), (3, 2, 1), (2, 2, 2), (2, 2, 1)]
_VALUES = (
    "an exhaustive audit cannot take the domain values, since even one agent has infinitely many. Rankings can be "
    "enumerated: give --domain unit, sets or multi. To prove a property of a Python function for all values, give "
    "--symbolic in place of --exhaustive"
)
_MAXIMA = ("max_agents", "max_goods", "max_capacity", "max_bundle")


def space_to_enumerate(config: Configuration, mechanism: MechanismSpec) -> Space:
    """Raises `InputError` if its economies cannot be enumerated, or are too many."""
    domains = ("values",) if default_domains(mechanism, config.against) == ("values",) else ("unit",)
    spaces = [
        config.space(Space(domains, 1, agents, 1, goods, max_bundle=2, min_capacity=1, max_capacity=capacity))
        for agents, goods, capacity in _DEFAULTS
    ]
    if "values" in spaces[0].domains:
        raise InputError(_VALUES)
    space = next((each for each in spaces if count_economies(each) <= _FEW), None)
    # Where the user's own bounds make them many, the others stay as usual if they can.
    space = space or next((each for each in spaces[1::2] if _is_within_reach(each)), spaces[1])
    if not _is_within_reach(space):
        raise InputError(_refusal(space))
    return space


def _is_within_reach(space: Space, most: int = MOST_ECONOMIES) -> bool:
    return count_economies(space) <= most and most_rankings(space) <= _MOST_RANKINGS


def _refusal(space: Space) -> str:
    count = count_economies(space)
    if count > MOST_ECONOMIES:
        number = "over 10^18" if count == COUNTLESS else f"{count:,}"
        reason = f"there are {number} economies within these bounds, and the limit is {MOST_ECONOMIES:,}"
    else:
        reason = f"an agent has {most_rankings(space):,} rankings here, and the limit is {_MOST_RANKINGS:,}"
    nearest = dict.fromkeys([*_nearest(space, MOST_ECONOMIES)[:2], _nearest(space, _QUICK)[0]])
    advice = "; or ".join(f"{_changes(space, each)} ({count_economies(each):,} economies)" for each in nearest)
    return f"too much for an exhaustive audit: {reason}. The nearest bounds that would do: {advice}"


def _nearest(space: Space, most: int) -> list[Space]:
    """The narrower spaces of at most so many economies that no other contains, with most agents and goods first."""

    def bounds(each: Space) -> tuple[int, ...]:
        return (*(getattr(each, name) for name in _MAXIMA), not each.complete)

    kept: list[Space] = []
    for each in sorted((e for e in _narrower(space) if _is_within_reach(e, most)), key=bounds, reverse=True):
        if not any(all(a <= b for a, b in zip(bounds(each), bounds(other), strict=True)) for other in kept):
            kept.append(each)
    kept.sort(key=lambda each: (min(each.max_agents, each.max_goods), not each.complete, count_economies(each)))
    return kept[::-1]


def _narrower(space: Space) -> Iterator[Space]:
    lowest = min(max(space.min_capacity, 1), space.max_capacity)
    for agents, goods, capacity, bundle, complete in product(
        range(1, min(space.max_agents, 24) + 1),
        range(1, min(space.max_goods, 8) + 1),
        sorted({space.max_capacity, min(lowest + 1, space.max_capacity), lowest}),
        sorted({space.max_bundle, min(2, space.max_bundle)}),
        sorted({space.complete, True}),
    ):
        if agents == goods or not space.square:
            minima = min(space.min_agents, agents), min(space.min_goods, goods)
            sized = replace(space, min_agents=minima[0], max_agents=agents, min_goods=minima[1], max_goods=goods)
            yield replace(sized, max_capacity=capacity, max_bundle=bundle, complete=complete)


def _changes(old: Space, new: Space) -> str:
    """The options that lead from one space to the other, and that leave no bound to a default."""
    names = ["min_agents", "max_agents", "min_goods", "max_goods", "max_capacity", "max_bundle"]
    stated = [name for name in names if name in _MAXIMA[:3] or getattr(old, name) != getattr(new, name)]
    flags = [f"--{name.replace('_', '-')} {getattr(new, name)}" for name in stated]
    return " ".join(flags + ["--complete"] * (new.complete != old.complete))
