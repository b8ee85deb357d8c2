"""A claim as a query to Z3, which requires that the claim fail and says how to confirm a model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, unknown
from ceri_verify.model.outcome import Outcome
from ceri_verify.symbolic.core.bounds import DEFAULT_TIMEOUT, Bounds, Size
from ceri_verify.symbolic.core.economies import SymbolicEconomy, SymbolicOutcome, any_economy, break_symmetries
from ceri_verify.symbolic.core.query import Model, Query
from ceri_verify.symbolic.encodings.mechanisms import Encoding, encoding_of
from ceri_verify.symbolic.encodings.properties import (
    EX_POST_INEFFICIENT,
    PARETO_INEFFICIENT,
    first_pair,
    property_encodings,
)
from ceri_verify.symbolic.searches.by_size import Problem, ReplayedModel, SearchResult, search_by_size, verdicts
from ceri_verify.symbolic.searches.manipulation import Manipulation

Pose = Callable[[Query, Size, str | None], Problem]


@dataclass(frozen=True)
class ClaimEncoding:
    """A claim as a query to Z3.

    Attributes:
        pose: Requires that the claim fail at one size. Its last argument names the hypothesis to leave out, if any.
        hypotheses: Those that can be left out. Z3 must then find a counterexample, or the proof would be vacuous.
        covers: The parameters that a proof holds for, in words, by their field in a `Scope`.
        choice: Turns the parameters of a counterexample into a choice for the claim's falsification test. Without it,
            Hypothesis looks for a choice.
        bounds: Small enough for a proof within a few seconds.
        unit_demand: The claim is about single goods, whatever the bounds say, unless "unit-demand" is left out.
    """

    pose: Pose
    hypotheses: tuple[str, ...] = ()
    covers: Mapping[str, str] = field(default_factory=dict)
    choice: Callable[[ReplayedModel], Any] | None = None
    bounds: Bounds = field(default_factory=Bounds)
    unit_demand: bool = False

    def search(
        self, bounds: Bounds | None = None, timeout: float = DEFAULT_TIMEOUT, *, drop: str | None = None, seed: int = 0
    ) -> SearchResult:
        """Look for a counterexample, smallest first, for at most `timeout` seconds in all."""
        if drop is not None and drop not in self.hypotheses:
            raise InputError(unknown("hypothesis", drop, self.hypotheses))
        bounds = bounds or self.bounds
        if self.unit_demand and drop != "unit-demand":
            bounds = replace(bounds, max_bundle=1)
        covers = {**self.covers, "dropped": f"without the hypothesis {drop}"} if drop else self.covers
        return search_by_size(lambda query, size: self.pose(query, size, drop), bounds, covers, timeout, seed)


def encoded(*hypotheses: str, **fields: Any) -> Callable[[Pose], ClaimEncoding]:
    """Make a `ClaimEncoding` of the function that poses it."""
    return lambda pose: ClaimEncoding(pose, hypotheses, **fields)


def judged_model(
    economy: Economy, outcome: Outcome, holds: Sequence[str], fails: Sequence[str], pareto: bool = False, **chosen: Any
) -> ReplayedModel:
    """Confirmed if the checkers find that all of `holds` hold, and that one of `fails` is violated."""
    assumed = verdicts(economy, outcome, holds)
    judged = verdicts(economy, outcome, fails, pareto)
    broken = [each for each in judged if each.name in fails and each.verdict is Verdict.VIOLATED]
    confirmed = bool(broken) and all(each.verdict is Verdict.HOLDS for each in assumed)
    return ReplayedModel(economy, outcome, (*assumed, *broken[:1]), confirmed, chosen)


def checked(economy: SymbolicEconomy, outcome: SymbolicOutcome, holds: Sequence[str], *fails: str) -> Problem:
    """A model counts if its own outcome has the properties in `holds`, and lacks one of `fails`."""
    return Problem.about(economy, lambda m: judged_model(economy.read(m), outcome.read(m, economy), holds, fails))


def unnamed_economy(query: Query, size: Size, fixed_agents: int = 1) -> SymbolicEconomy:
    """Every economy of one size, up to the names of the goods and of the agents after the first `fixed_agents`."""
    economy = any_economy(query, size)
    break_symmetries(economy, fixed_agents)
    return economy


def replayed(
    economy: SymbolicEconomy, name: str, encoding: Encoding, fails: Sequence[str], pareto: bool = False
) -> Problem:
    """A model counts only if the real mechanism, run on its economy, breaks one of the properties."""

    def confirm(model: Model) -> ReplayedModel:
        concrete, settings = economy.read(model), encoding.settings_in(model)
        return judged_model(concrete, MECHANISMS[name].run(concrete, settings), [], fails, pareto, **settings.options)

    return Problem.about(economy, confirm, encoding)


def mechanism_encoding(mechanism: str, name: str, pareto: bool = False) -> ClaimEncoding | None:
    """The encoding, if the mechanism and the property each have one, and those fit together.

    A counterexample is replayed on the real mechanism, and a proof holds whichever equilibrium it selects.
    With `pareto`, ex-post efficiency means Pareto efficiency at the true capacities.
    """
    real, settings = MECHANISMS[mechanism], Settings()
    if real.encoding is None:
        return None
    encode, failure = encoding_of(mechanism), property_encodings().get(name)
    if pareto and failure == EX_POST_INEFFICIENT:
        failure = PARETO_INEFFICIENT
    if failure is None and not PROPERTIES[name].misreport:
        return None
    if failure and failure.needs_allocations and not encode.one_by_one:
        return None
    if failure and failure.needs_feasibility and not encode.feasible:
        return None

    def pose(query: Query, size: Size, _: str | None) -> Problem:
        if failure is None:
            return Manipulation(mechanism, settings, name).at_size(query, size)
        anonymous = real.is_anonymous(settings)
        one_pair = anonymous and failure.between_pairs
        economy = unnamed_economy(query, size, 1 + one_pair if anonymous else size.agents)
        encoding = encode(economy, settings)
        outcome = encoding.outcome(economy)
        query.require(first_pair(failure.formula, economy, outcome) if one_pair else failure.fails(economy, outcome))
        return replayed(economy, mechanism, encoding, [name], pareto)

    return ClaimEncoding(pose, (), encode.covers(settings), None, Bounds(max_goods=2), real.unit_demand_only)
