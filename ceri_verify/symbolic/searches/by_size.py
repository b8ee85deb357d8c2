"""Asking Z3 for a counterexample size by size, and confirming each by code that knows nothing of Z3."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.judge import judge
from ceri_verify.evidence.records.scope import Scope, SearchBounds
from ceri_verify.evidence.results import Result
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.text import printable
from ceri_verify.symbolic.core.bounds import Bounds, Size
from ceri_verify.symbolic.core.economies import SymbolicEconomy
from ceri_verify.symbolic.core.logic import Formula, any_of, both, negate
from ceri_verify.symbolic.core.query import Model, OutOfTime, Query, asking
from ceri_verify.symbolic.encodings.mechanisms import Encoding

# Models of one query that may fail their replay before the search moves on.
MAX_REPLAYS = 24
# Z3's own steps, which unlike seconds repeat from run to run, for each wish to simplify a counterexample.
_STEPS_FOR_A_WISH = 200_000
# And for the question whether every economy of one size has the equilibria that a query supposes.
_STEPS_FOR_GAPS = 5_000_000

Status = Literal["counterexample", "none", "timeout", "unconfirmed", "gap"]


@dataclass(frozen=True)
class ReplayedModel:
    """A model, made concrete.

    Attributes:
        results: The concrete checkers' verdicts on it, each with its economy and outcome.
        confirmed: They bear the model out.
        parameters: What else Z3 chose, such as "epsilon" or "offsets", ready for JSON.
    """

    economy: Economy
    outcome: Outcome | None
    results: tuple[Result, ...]
    confirmed: bool
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    """What is done with the models of a query whose constraints say that a statement fails.

    Attributes:
        confirm: Replays a model.
        case: What is ruled out once a model has failed its replay, so that another can be asked for.
        wishes: Formulas that would make a counterexample simpler.
    """

    confirm: Callable[[Model], ReplayedModel]
    case: Callable[[Model], Formula]
    wishes: list[Formula]

    @classmethod
    def about(
        cls, economy: SymbolicEconomy, confirm: Callable[[Model], ReplayedModel], *encodings: Encoding
    ) -> "Problem":
        """The usual problem, in which a case is an economy together with the choices that its mechanisms make."""

        def case(model: Model) -> Formula:
            return both(economy.as_in(model), *(encoding.as_in(model) for encoding in encodings))

        return cls(confirm, case, economy.simplifications())


@dataclass(frozen=True)
class QueryResult:
    """The end of one query. Only "none" is a proof. With "unconfirmed", `replayed` is the first model that failed.

    "gap" means that there is no counterexample where the supposed equilibria exist, but they may not always exist.
    """

    status: Status
    replayed: ReplayedModel | None = None
    reason: str = ""


def verdicts(economy: Economy, outcome: Outcome, names: Sequence[str], pareto: bool = False) -> tuple[Result, ...]:
    """The concrete checkers' results, each complete in itself."""
    results = judge(economy, outcome, names, Criteria(pareto=pareto))
    return tuple(replace(result, economy=economy, outcome=outcome) for result in results)


def z3_scope(bounds: Bounds | int, covers: Mapping[str, Any], scope: Scope | None = None) -> Scope:
    """Add to a scope what Z3 searched. For one given economy, `bounds` is the size of the largest bundle."""
    searched = SearchBounds(**bounds.to_dict()) if isinstance(bounds, Bounds) else SearchBounds(bounds)
    return (scope or Scope()).replace(method="z3", bounds=searched, **covers)


def export(pose: Callable[[Query], object], seconds: float, comment: str) -> str:
    """A query as an SMT-LIB script."""
    with asking(seconds) as query:
        pose(query)
        return f"; {printable(comment)}\n{query.smtlib()}"


def settle(pose: Callable[[Query], Problem], seconds: float, seed: int) -> QueryResult:
    """Ask one query until a model is confirmed. Once one has failed its replay, the answer cannot be "none"."""
    unconfirmed, deadline = None, time.monotonic() + seconds
    with asking(seconds, seed) as query:
        try:
            problem = pose(query)
            for _ in range(MAX_REPLAYS):
                if (model := query.solve()) is None:
                    break
                replayed = problem.confirm(model)
                if replayed.confirmed:
                    return QueryResult("counterexample", _simplified(query, problem, model, replayed))
                unconfirmed = unconfirmed or replayed
                query.require(negate(problem.case(model)))
        except OutOfTime as error:
            return QueryResult("timeout", unconfirmed, str(error))
        except Undecided as error:
            return QueryResult("unconfirmed", unconfirmed, str(error))
    if unconfirmed:
        return QueryResult("unconfirmed", unconfirmed, "Z3 has a model that the concrete code does not bear out")
    return _gaps(pose, deadline - time.monotonic(), seed) if query.suppositions else QueryResult("none")


def _gaps(pose: Callable[[Query], Problem], seconds: float, seed: int) -> QueryResult:
    """Ask the query again, of just the economies that it left out because a supposition has no solution there."""
    with asking(seconds, seed, admits_gaps=True) as query:
        try:
            pose(query)
            query.require(any_of(negate(each.met) for each in query.suppositions))
            if (model := query.solve(_STEPS_FOR_GAPS)) is None:
                return QueryResult("none")
            gap = next(each.lacking(model) for each in query.suppositions if not model.holds(each.met))
        except OutOfTime as error:
            return QueryResult("timeout", None, str(error))
        except Undecided:
            gap = "these budgets have atoms, and Z3 could not show that they always admit a CERI"
    return QueryResult("gap", None, f"there is no counterexample where the equilibria exist, but {gap}")


def _simplified(query: Query, problem: Problem, model: Model, replayed: ReplayedModel) -> ReplayedModel:
    granted: list[Formula] = []
    for wish in problem.wishes:
        try:
            if not model.holds(wish):
                simpler = query.attempt([*granted, wish], _STEPS_FOR_A_WISH)
                if simpler is None or not (again := problem.confirm(simpler)).confirmed:
                    continue
                model, replayed = simpler, again
        except Undecided:
            break
        granted.append(wish)
    return replayed


@dataclass(frozen=True)
class SearchResult:
    """How a search over every economy within some bounds ended.

    Attributes:
        status: "counterexample": the concrete checkers confirm it. "none": Z3 proved that there is none within the
            bounds. "timeout", "unconfirmed" (a model that does not replay, or Z3 gave up) and "gap" (some economy
            may lack an equilibrium that the statement speaks of) prove nothing.
        covers: The parameters that were searched, in words, by name: "epsilon", "budgets", "grid", "equilibria".
        proved: The sizes at which there is no counterexample.
        size: Where the counterexample lies, or where the search stayed open.
        counterexample: It is set for no other status. Its results have the violated one last.
    """

    status: Status
    bounds: Bounds
    covers: Mapping[str, str]
    proved: tuple[Size, ...]
    size: Size | None = None
    reason: str = ""
    counterexample: ReplayedModel | None = None

    @property
    def summary(self) -> str:
        if self.status == "counterexample":
            return f"Z3 found a counterexample with {self.size}."
        if self.status == "none":
            reach = "; ".join([str(self.bounds), *self.covers.values()])
            return f"Z3 proved that there is no counterexample in any economy with {reach}."
        return f"Not decided at {self.size}: {self.reason}."


def search_by_size(
    pose: Callable[[Query, Size], Problem], bounds: Bounds, covers: Mapping[str, str], timeout: float, seed: int
) -> SearchResult:
    """Search each size in turn, smallest first, within one time limit."""
    deadline = time.monotonic() + timeout
    proved: list[Size] = []
    left_open = None
    for size in bounds.sizes():
        answer = settle(lambda query: pose(query, size), deadline - time.monotonic(), seed)  # noqa: B023
        if answer.status == "none":
            proved.append(size)
        elif answer.status in ("counterexample", "timeout"):
            found = answer.replayed if answer.status == "counterexample" else None
            return SearchResult(answer.status, bounds, covers, tuple(proved), size, answer.reason, found)
        else:
            left_open = left_open or SearchResult(answer.status, bounds, covers, (), size, answer.reason)
    return replace(left_open or SearchResult("none", bounds, covers, ()), proved=tuple(proved))
