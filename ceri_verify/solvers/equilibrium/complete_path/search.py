"""The perturbations with which the complete path is followed, in a market without ties and in one with them."""

from collections.abc import Callable, Iterator
from itertools import repeat
from random import Random

from ceri_verify.solvers.equilibrium.clearing import Proposal
from ceri_verify.solvers.equilibrium.complete_path.forms import Form
from ceri_verify.solvers.equilibrium.complete_path.path import CompletePath, Nudges
from ceri_verify.solvers.equilibrium.demand import ScaledPrices
from ceri_verify.solvers.equilibrium.market import GroupedMarket

_FIRST_BITS, _RANDOM_BITS = 48, 40


def pivoted_prices(market: GroupedMarket, work: int) -> Iterator[ScaledPrices]:
    """Candidates for a market without ties, until about `work` operations on whole numbers are done."""
    for path, end in _ends(market, work, _FIRST_BITS, _lexicographic):
        yield path.prices(end)


def pivoted_proposals(market: GroupedMarket, work: int) -> Iterator[Proposal]:
    """The same for a market with ties."""
    bits = _FIRST_BITS + (market.whole * market.money * sum(group.members for group in market.groups)).bit_length()
    for path, end in _ends(market, work, bits, _pseudo_random):
        yield Proposal(path.prices(end), path.lotteries(end))


def _lexicographic(goods: int, bits: int) -> Nudges:
    """Without ties it is enough to add `2**-bits`, `2**(-2 * bits)`, ... to the capacities."""
    return Nudges(1 << bits * goods, [1 << bits * power for power in reversed(range(goods))], repeat(0))


def _pseudo_random(goods: int, bits: int) -> Nudges:
    """With ties each cost needs an amount of its own too, and so many powers would make the numbers too long."""
    rng = Random(bits)
    capacities = [rng.getrandbits(_RANDOM_BITS) for _ in range(goods)]
    return Nudges(
        1 << bits + _RANDOM_BITS, capacities, (1 + each for each in map(rng.getrandbits, repeat(_RANDOM_BITS)))
    )


def _ends(
    market: GroupedMarket, work: int, bits: int, perturb: Callable[[int, int], Nudges]
) -> Iterator[tuple[CompletePath, Form]]:
    """The ends of paths with ever smaller perturbations. Once that is small enough, the end is a CERI."""
    while work > 0:
        path = CompletePath(market, bits, perturb, work)
        with path.step:
            end = path.follow()
        if end is not None:
            yield path, end
        bits, work = bits * 4, path.work
