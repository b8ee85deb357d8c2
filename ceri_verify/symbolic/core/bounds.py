"""Which economies a search covers."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import combinations, combinations_with_replacement, product
from math import comb
from typing import Any, Literal

from ceri_verify.model.bundles import Bundle
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, Undecided, quote, unknown
from ceri_verify.model.options import naming_the_nearest
from ceri_verify.model.preferences import Ranking
from ceri_verify.model.text import counted

DOMAINS = ("sets", "multi")
# An unknown ranking takes a constraint for every three bundles.
MAX_BUNDLES = 64
DEFAULT_TIMEOUT = 60.0
_MOST = {"max_agents": 32, "max_goods": 26, "max_bundle": 32, "max_capacity": 100}


@dataclass(frozen=True)
class Size:
    """The economies with just so many agents and goods, whose Δ is just `delta`. `ties` allows weak orders."""

    agents: int
    goods: int
    delta: int
    max_capacity: int
    domain: str
    ties: bool = False

    def __str__(self) -> str:
        return f"{counted(self.agents, 'agent')}, {counted(self.goods, 'good')}, Δ = {self.delta}"


@naming_the_nearest
@dataclass(frozen=True, kw_only=True)
class Bounds:
    """Every economy with at most so many agents and goods, and with each capacity from 0 to `max_capacity`.

    Each agent has any strict ranking, which may be empty, of any bundles of at most `max_bundle` units. In the domain
    "sets" a bundle holds a good at most once, and in "multi" it may hold several units of it.

    Attributes:
        max_agents: The most agents in an economy.
        max_goods: The most goods in an economy.
        max_bundle: The most units in a bundle.
        max_capacity: The most units of one good.
        domain: "sets" or "multi".
    """

    max_agents: int = 3
    max_goods: int = 3
    max_bundle: int = 2
    max_capacity: int = 2
    domain: Literal["sets", "multi"] = "sets"

    def __post_init__(self) -> None:
        for name, most in _MOST.items():
            value = getattr(self, name)
            if type(value) is not int or not 1 <= value <= most:
                raise InputError(f"{name}={quote(value)}: expected a whole number from 1 to {most}")
        if self.domain not in DOMAINS:
            raise InputError(unknown("domain", self.domain, DOMAINS))
        if (number := count_bundles(self.max_goods, self.max_bundle, self.domain)) > MAX_BUNDLES:
            raise InputError(
                f"max_goods={self.max_goods} and max_bundle={self.max_bundle} make {number:,} bundles, "
                f"and a search can rank at most {MAX_BUNDLES}"
            )

    def sizes(self) -> list[Size]:
        """Smallest first, by the sum of agents, goods and Δ."""
        ranges = (range(1, most + 1) for most in (self.max_agents, self.max_goods, self.max_bundle))
        shapes = sorted(product(*ranges), key=lambda shape: (sum(shape), shape[2], shape[1]))
        return [
            Size(agents, goods, delta, self.max_capacity, self.domain)
            for agents, goods, delta in shapes
            if delta <= goods or self.domain == "multi"
        ]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        return (
            f"up to {counted(self.max_agents, 'agent')} and {counted(self.max_goods, 'good')}, "
            f"{show_bundles(self.max_bundle, self.domain)}, capacities 0 to {self.max_capacity}"
        )


def domain_of(economy: Economy) -> str:
    """It is "multi" if some agent ranks a bundle with several units of a good, and otherwise "sets"."""
    rankings = (agent.preferences for agent in economy.agents if isinstance(agent.preferences, Ranking))
    return "multi" if any(len(set(bundle)) < len(bundle) for each in rankings for bundle in each.bundles) else "sets"


def show_bundles(delta: int, domain: str) -> str:
    if delta == 1:
        return "single goods"
    return f"sets of up to {delta} goods" if domain == "sets" else f"bundles of up to {delta} units (repeats allowed)"


def count_bundles(goods: int, delta: int, domain: str) -> int:
    if domain == "multi":
        return comb(goods + delta, delta) - 1
    return sum(comb(goods, size) for size in range(1, min(goods, delta) + 1))


def require_rankable(bundles: int) -> None:
    if bundles > MAX_BUNDLES:
        raise Undecided(f"a report could rank over {MAX_BUNDLES} bundles, which is too many for Z3 but not for audit")


def bundles_over(goods: Sequence[str], delta: int, domain: str) -> tuple[Bundle, ...]:
    """Every bundle but the empty one, small ones first."""
    require_rankable(count_bundles(len(goods), delta, domain))
    pick = combinations if domain == "sets" else combinations_with_replacement
    return tuple(bundle for size in range(1, delta + 1) for bundle in pick(sorted(goods), size))
