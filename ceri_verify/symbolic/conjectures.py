"""A researcher's own conjecture, refuted by a counterexample or proved up to a size."""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from ceri_verify.evidence.results import Basis, Report, Result, Verdict
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.numbers import read_integer
from ceri_verify.model.outcome_document import MAX_SEED
from ceri_verify.symbolic.bounds import Bounds, Size
from ceri_verify.symbolic.economies import any_economy
from ceri_verify.symbolic.logic import Formula, both, negate, with_truths
from ceri_verify.symbolic.markets import Market
from ceri_verify.symbolic.query import Model, Query
from ceri_verify.symbolic.records import Ledger
from ceri_verify.symbolic.searching import DEFAULT_TIMEOUT, Attack, Finding, Problem, climb, read_timeout
from ceri_verify.symbolic.terms import Condition, formula_of

NAME = "conjecture"

Conjecture = Callable[[Market], Condition | bool]


def decide(
    conjecture: Conjecture, *, bounds: Bounds | None = None, timeout: float = DEFAULT_TIMEOUT, seed: int = 0
) -> Report:
    """Refute a conjecture by a smallest counterexample, or prove it for every economy within the bounds.

    The report has one result. It is inconclusive if the time runs out, and also if the conjecture is vacuous, since
    nothing within the bounds meets its assumptions.

    Args:
        conjecture: Takes a `Market`, and returns the condition that is said to hold. Its docstring names it.
        bounds: By default `Bounds()`.
        timeout: The most seconds to spend in all.
        seed: The seed of Z3's search.

    >>> def rsd_is_fair(market):
    ...     return market.run("rsd").has("equal-treatment")
    >>> decide(rsd_is_fair, bounds=Bounds(max_agents=2, max_goods=2)).results[0].verdict.value
    'holds'
    """
    bounds = Bounds() if bounds is None else bounds
    if not callable(conjecture):
        raise InputError(f"conjecture={quote(conjecture)}: expected a function that takes a market")
    if not isinstance(bounds, Bounds):
        raise InputError(f"bounds={quote(bounds)}: expected a Bounds")
    seed, deadline = read_integer(seed, "seed", -MAX_SEED, MAX_SEED), time.monotonic() + read_timeout(timeout)
    title = (inspect.getdoc(conjecture) or getattr(conjecture, "__name__", NAME)).splitlines()[0]
    search = _Search(conjecture, seed, {})
    attack = climb(search.counterexample, bounds, search.covers, timeout, seed)
    if attack.status == "counterexample":
        result = _refutation(title, attack)
    elif attack.status == "none":
        result = _proof(attack, climb(search.instance, bounds, {}, max(deadline - time.monotonic(), 1e-3), seed))
    else:
        result = Result(NAME, Verdict.INCONCLUSIVE, Basis.BOUNDED, attack.summary, scope=_scope(attack))
    return Report((result,), f"Conjecture: {title}", settings={"seed": seed, "bounds": bounds.to_dict()})


@dataclass(frozen=True)
class _Search:
    """`covers` gathers the parameters of the mechanisms that the conjecture runs."""

    conjecture: Conjecture
    seed: int
    covers: dict[str, str]

    def counterexample(self, query: Query, size: Size) -> Problem:
        return self._pose(query, size, refute=True)

    def instance(self, query: Query, size: Size) -> Problem:
        return self._pose(query, size, refute=False)

    def _pose(self, query: Query, size: Size, refute: bool) -> Problem:
        """No symmetry is broken, since a conjecture may single out an agent or a good."""
        economy = any_economy(query, size)
        ledger = Ledger(economy, self.seed)
        claim = formula_of(self.conjecture(Market(ledger)))
        goal = both(*ledger.assumptions, not refute or negate(claim))
        query.require(goal)
        encodings = [(record.title, record.encoding) for record in ledger.records if record.encoding]
        for title, encoding in encodings:
            if words := ", and ".join(encoding.covers(encoding.settings).values()):
                self.covers[f"{title} {words}"] = f"for {title}, {words}"

        def confirm(model: Model) -> Finding:
            replays = [record.replay(model) for record in ledger.records]
            truths = [truth for replay in replays for truth in replay.truths]
            confirmed = all(replay.is_real for replay in replays) and model.holds(with_truths(goal, truths))
            results = tuple(result for replay in replays for result in replay.results)
            story = [line for replay in replays for line in replay.story]
            return Finding(economy.read(model), None, results, confirmed, {"story": story})

        def case(model: Model) -> Formula:
            return both(economy.as_in(model), *(encoding.as_in(model) for _, encoding in encodings))

        return Problem(confirm, case, economy.simplifications())


def _refutation(title: str, attack: Attack) -> Result:
    verdicts = [[each.name, each.verdict.value] for each in attack.results]
    return Result(
        NAME,
        Verdict.VIOLATED,
        Basis.EXACT,
        attack.summary,
        tuple(attack.parameters["story"]),
        {"kind": "counterexample", "statement": title, "verdicts": verdicts},
        {"method": "z3"},
        attack.economy,
        parts=tuple(replace(each, economy=None) for each in attack.results),
    )


def _scope(attack: Attack) -> dict[str, object]:
    return {"method": "z3", "bounds": attack.bounds.to_dict(), "covers": list(attack.covers.values())}


def _proof(attack: Attack, instance: Attack) -> Result:
    """A proof counts only once some economy is known to meet the assumptions."""
    scope = _scope(attack)
    if instance.status == "counterexample":
        details = (f"It is not vacuous: an economy with {instance.size} meets its assumptions.",)
        return Result(NAME, Verdict.HOLDS, Basis.BOUNDED, attack.summary, details, scope=scope)
    if instance.status == "none":
        summary = f"The conjecture is vacuous: no economy with {attack.bounds} meets its assumptions."
        return Result(NAME, Verdict.INCONCLUSIVE, Basis.BOUNDED, summary, scope={**scope, "vacuous": True})
    summary = f"There is no counterexample, but the conjecture may be vacuous. {instance.summary}"
    return Result(NAME, Verdict.INCONCLUSIVE, Basis.BOUNDED, summary, scope=scope)
