"""Pareto efficiency of one allocation at given capacities."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice

from ceri_verify.checks.efficiency.supporting_prices import Exchange, Holder, TradeRates, prices_or_trade
from ceri_verify.evidence.records.efficiency import Improvement
from ceri_verify.evidence.records.feasibility import ParetoProof
from ceri_verify.mechanisms.stock import best_available, fits
from ceri_verify.model.bundles import EMPTY, Bundle
from ceri_verify.model.economy import Agent
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import Allocation, units_used
from ceri_verify.model.preferences import Preferences, Ranking
from ceri_verify.model.values import Values

_QUICK_STEPS = 2_000
_MAX_STEPS = 300_000
_FEW_AGENTS = 8
_MAX_OPTIONS = 5_000
_MAX_NODES = 2_000


def examine(
    members: Sequence[Agent], allocation: Allocation, capacities: Mapping[str, int]
) -> Improvement | ParetoProof:
    """An improvement within the capacities, or a proof that there is none.

    A proof names agents who are `settled`, each with her one best bundle among what those before her leave. For the
    rest it gives supporting `prices`, or else stands on a search that the kernel repeats.
    """
    room = Counter(capacities)
    held = {member.name: allocation.get(member.name, EMPTY) for member in members}
    settled, rest = _settle(members, held, room)

    def verdict(changes: Allocation | None) -> Improvement | ParetoProof:
        return Improvement(allocation, changes) if changes else ParetoProof(tuple(settled))

    if len(rest) <= _FEW_AGENTS:
        with suppress(Undecided):
            return verdict(_search(rest, held, room, _QUICK_STEPS))
    used = units_used({member.name: held[member.name] for member in rest})
    holders = [Holder(member.name, member.preferences, [held[member.name]]) for member in rest]
    answer = prices_or_trade(holders, list(capacities), [good for good in capacities if used[good] >= room[good]])
    if not isinstance(answer, TradeRates):
        return ParetoProof(tuple(settled), {good: Fraction(price) for good, price in answer.items() if price})
    spare = room - used
    moves = [*answer.candidates, *_exchanges(rest, held, spare)]
    return verdict(_whole_trade(list(answer.rates), spare) or _whole_trade(moves, spare) or _search(rest, held, room))


def many_moves(members: Sequence[Agent], held: Allocation, spare: Counter[str]) -> Allocation | None:
    """An improvement that helps many agents at once by small moves, if one turns up."""
    moves = _exchanges(members, held, spare)
    chosen = _propose(moves, spare, [-10 if move.gains else 1 for move in moves]) if moves else []
    return {move.name: move.gets for move in chosen} if _improves(chosen, spare) else None


def _settle(members: Sequence[Agent], held: Allocation, room: Counter[str]) -> tuple[list[str], list[Agent]]:
    """Take out, with their bundles, the agents whom no improvement can touch."""
    settled: list[str] = []
    best: dict[str, Bundle] = {}
    rest = list(members)
    while True:
        waiting = []
        for member in rest:
            name, preferences = member.name, member.preferences
            if preferences.is_strict and (name not in best or not fits(best[name], room)):
                best[name] = best_available(preferences, room)
            if best.get(name) == held[name]:
                settled.append(name)
                room.subtract(held[name])
            else:
                waiting.append(member)
        if len(waiting) == len(rest):
            return settled, rest
        rest = waiting


def _exchanges(members: Sequence[Agent], held: Allocation, spare: Counter[str]) -> list[Exchange]:
    """Small moves that a fractional trade may have passed over: to one more scarce good, or to none."""
    moves: list[Exchange] = []
    for member in members:
        preferences, hers = member.preferences, held[member.name]
        score = preferences.score(hers)
        if isinstance(preferences, Values):
            kept = [hers, *(hers[:k] + hers[k + 1 :] for k in range(len(hers)))]
            options = [tuple(sorted([*part, good])) for part in kept for good in preferences.weights]
            options.append(best_available(preferences, {g: spare[g] + hers.count(g) for g in preferences.weights}))
        else:
            options = list(preferences.listed().bundles[:50])
        scored = ((option, preferences.score(option)) for option in options if option != hers)
        moves += (Exchange(member.name, hers, option, new > score) for option, new in scored if new >= score)
    return moves


def _whole_trade(moves: Sequence[Exchange], spare: Counter[str]) -> Allocation | None:
    """Let an integer program propose the fewest whole moves, one to an agent, and confirm them."""
    if len(moves) > 1 and not _improves(moves, spare):
        moves = [move for move in moves if _improves([move], spare)][:1] or _propose(moves, spare, [1] * len(moves))
    return {move.name: move.gets for move in moves} if _improves(moves, spare) else None


def _improves(moves: Sequence[Exchange], spare: Counter[str]) -> bool:
    need: Counter[str] = Counter()
    for move in moves:
        need.update(move.change())
    distinct = len({move.name for move in moves}) == len(moves)
    return distinct and any(move.gains for move in moves) and all(need[good] <= spare[good] for good in need)


def _propose(moves: Sequence[Exchange], spare: Counter[str], costs: Sequence[int]) -> list[Exchange]:
    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import dok_array

    limits: dict[tuple[str, str], int] = {("gain", ""): -1}
    limits |= {("agent", move.name): 1 for move in moves}
    limits |= {("good", good): spare[good] for move in moves for good in move.change()}
    rows = {key: row for row, key in enumerate(limits)}
    matrix = dok_array((len(rows), len(moves)))
    for column, move in enumerate(moves):
        matrix[0, column] = -int(move.gains)
        matrix[rows["agent", move.name], column] = 1
        for good, units in move.change().items():
            matrix[rows["good", good], column] = units
    columns = matrix.tocsc()
    # Some releases of SciPy's `milp` take 32-bit indices only.
    columns.indices, columns.indptr = columns.indices.astype("int32"), columns.indptr.astype("int32")
    constraints = LinearConstraint(columns, ub=list(limits.values()))
    options = {"node_limit": _MAX_NODES, "mip_rel_gap": 0.7}
    found = milp(costs, constraints=constraints, integrality=1, bounds=(0, 1), options=options)
    return [] if found.x is None else [move for move, taken in zip(moves, found.x, strict=True) if taken > 0.5]


def _options(preferences: Preferences, hers: Bundle) -> list[tuple[Bundle, bool]]:
    """Her own bundle, then each that is as good or better, with whether it is better."""
    if isinstance(preferences, Ranking):
        scored = list(preferences.scores.items())
    else:
        assert isinstance(preferences, Values)
        scored = [(bundle, score) for score, bundle in islice(preferences.menu.every_bundle(), _MAX_OPTIONS + 1)]
        if len(scored) > _MAX_OPTIONS:
            raise _too_large()
    floor = preferences.score(hers)
    return [(hers, False), *((bundle, score > floor) for bundle, score in scored if score >= floor and bundle != hers)]


def _too_large() -> Undecided:
    return Undecided("no prices support the allocation and no improvement turned up, but there are too many to try")


def _search(
    members: Sequence[Agent], held: Allocation, room: Counter[str], steps: int = _MAX_STEPS
) -> Allocation | None:
    options = [_options(member.preferences, held[member.name]) for member in members]
    stack: list[tuple[tuple[Bundle, ...], Counter[str], bool]] = [((), room, False)]
    while stack:
        chosen, left, gained = stack.pop()
        if len(chosen) < len(members):
            steps -= len(options[len(chosen)])
            if steps < 0:
                raise _too_large()
            fitting = [(bundle, gains) for bundle, gains in options[len(chosen)] if fits(bundle, left)]
            stack += (((*chosen, bundle), left - Counter(bundle), gained or gains) for bundle, gains in fitting[::-1])
        elif gained:
            pairs = zip(members, chosen, strict=True)
            return {member.name: bundle for member, bundle in pairs if bundle != held[member.name]}
    return None
