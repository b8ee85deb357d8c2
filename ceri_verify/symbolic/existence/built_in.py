"""Tables of the built-in mechanisms that promise what a question asks. Running one is far quicker than searching."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from ceri_verify.evidence.existence.answers import MechanismTable
from ceri_verify.evidence.existence.known import STRONGER
from ceri_verify.evidence.existence.questions import Question, TableRow
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.mechanisms.solving import solve
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.preferences import Ranking
from ceri_verify.symbolic.core.query import Deadline
from ceri_verify.symbolic.existence.domain import Domain, Reports
from ceri_verify.symbolic.existence.requirements import CONSTANT, INCENTIVES, Requirements

# The most misreports that the rule should have to try on a table.
_MOST_MISREPORTS = 400_000
_EFFICIENCY = "ordinal-efficiency"
# Serial dictatorship has these for strict rankings of sets. It cannot promise the first where a bundle repeats a good.
_OF_DICTATORSHIP = {_EFFICIENCY, "ex-post-efficiency", "near-feasibility", *INCENTIVES}


def _unpromised(mechanism: Mechanism, question: Question) -> set[str]:
    wanted = ("feasibility", *question.properties)
    return {name for name in wanted if {name, STRONGER.get(name)}.isdisjoint(mechanism.promises)}


def _is_worth_trying(mechanism: Mechanism, question: Question) -> bool:
    """On a small domain it may be ordinally efficient without a promise, and the first row that is not ends the try."""
    return (
        _unpromised(mechanism, question) <= {_EFFICIENCY}
        and mechanism.traits.seed_only_breaks_ties
        and not question.with_ties
        and not (mechanism.unit_demand_only and question.max_bundle > 1)
        and (mechanism.is_anonymous(Settings()) or not question.anonymous)
    )


def give_up_if_possible(question: Question) -> None:
    """For a domain that is too large for a table. If a known mechanism has the properties, no proof will be found."""
    if question.kappa is None and not question.neutral:
        for mechanism in MECHANISMS.values():
            if _is_worth_trying(mechanism, question) and not _unpromised(mechanism, question):
                raise _too_large(f"{mechanism.name} promises")
    if _OF_DICTATORSHIP.issuperset(question.properties) and not (question.anonymous or question.with_ties):
        raise _too_large("serial dictatorship has")


def _too_large(known: str) -> Undecided:
    return Undecided(f"the domain is too large for a table, but {known} these properties")


def built_in_tables(question: Question, deadline: Deadline) -> Iterator[MechanismTable]:
    """Each is only a proposal. Raises `Undecided` at a mechanism that promises all, if its table is too large."""
    fitting = [each for each in MECHANISMS.values() if _is_worth_trying(each, question)]
    for mechanism in sorted(fitting, key=lambda each: not each.is_anonymous(Settings())):
        anonymous = mechanism.is_anonymous(Settings())
        domain = Domain(question.replace(anonymous=anonymous, neutral=True))
        if domain.least_rows * question.agents * len(domain.orders) > _MOST_MISREPORTS:
            if question.kappa is None and not _unpromised(mechanism, question):
                raise _too_large(f"{mechanism.name} promises")
            continue
        requirements, rows = Requirements(domain), list[TableRow]()
        for reports in domain.outward():
            deadline.left()
            rows.append(_row(mechanism, requirements, reports))
            if _EFFICIENCY in question.properties and not rows[-1].prices:
                break
        else:
            yield MechanismTable(question, tuple(rows), anonymous, True)


def _row(mechanism: Mechanism, requirements: Requirements, reports: Reports) -> TableRow:
    domain, drawn = requirements.domain, requirements.drawn
    agents = [Agent(str(k), Ranking.from_classes(domain.orders[each])) for k, each in enumerate(reports)]
    economy = Economy(dict.fromkeys(domain.goods, domain.question.capacity), tuple(agents))
    outcome = solve(economy, mechanism, Settings(), implementation=bool(drawn))
    values: dict[int, Fraction] = defaultdict(Fraction, {CONSTANT: Fraction(1)})
    for k, agent in enumerate(agents):
        for bundle, unknown in requirements.chances(reports, k).items():
            values[unknown] = outcome.lottery(agent.name).get(tuple(bundle), Fraction(0))
    draws = requirements.draws(reports, drawn) if drawn else {}
    for chance, allocation in outcome.implementation or ():
        bundles = tuple("".join(allocation.get(agent.name, ())) for agent in agents)
        if bundles in draws:
            values[draws[bundles]] += chance
    return requirements.row(reports, values)
