"""Serial dictatorships as formulas."""

from collections.abc import Sequence
from itertools import permutations

from ceri_verify.model.errors import Undecided
from ceri_verify.symbolic.core.economies import SymbolicEconomy, SymbolicOutcome, average, units
from ceri_verify.symbolic.core.logic import all_of, choose
from ceri_verify.symbolic.core.preferences import Chances

MAX_SHUFFLED_AGENTS = 6

# Each agent's pick, by her position in the economy, for each set of earlier turns.
_Picks = dict[tuple[int, ...], Chances]


def _take_turns(economy: SymbolicEconomy, turns: Sequence[int], picks: _Picks) -> list[Chances]:
    """Each agent in turn takes her best bundle that fits in what is left."""
    left, taken = dict(economy.capacities), {}
    for position, index in enumerate(turns):
        economy.query.deadline.left()
        so_far, order = tuple(turns[: position + 1]), economy.agents[index].order
        if so_far not in picks:
            fits = {b: all_of(left[good] >= b.count(good) for good in dict.fromkeys(b)) for b in order.bundles}
            picks[so_far] = {bundle: choose(best, 1) for bundle, best in order.best_of(fits).items()}
        taken[index] = picks[so_far]
        left = {good: stock - units(taken[index], good) for good, stock in left.items()}
    return [taken[index] for index in sorted(taken)]


def serial_dictatorship(economy: SymbolicEconomy, turns: Sequence[int]) -> SymbolicOutcome:
    allocation = _take_turns(economy, turns, {})
    return SymbolicOutcome(allocation, allocations=[allocation])


def random_serial_dictatorship(economy: SymbolicEconomy) -> SymbolicOutcome:
    if len(economy.agents) > MAX_SHUFFLED_AGENTS:
        raise Undecided(f"rsd is encoded by every order of the agents, so for at most {MAX_SHUFFLED_AGENTS} of them")
    picks: _Picks = {}
    allocations = [_take_turns(economy, turns, picks) for turns in permutations(range(len(economy.agents)))]
    lotteries = [average(hers) for hers in zip(*allocations, strict=True)]
    return SymbolicOutcome(lotteries, allocations=allocations)
