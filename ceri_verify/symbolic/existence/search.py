"""`search mechanism`: grow a set of profiles until its requirements conflict, or until it is the whole domain."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import count, islice
from typing import Any

from ceri_verify.checks.registry import confirmed
from ceri_verify.evidence.existence.answers import Impossibility, MechanismTable
from ceri_verify.evidence.existence.questions import GOODS, MOST_AGENTS, Question, TableRow
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.options import documenting, split
from ceri_verify.solvers.z3_checks import interruptible
from ceri_verify.symbolic.core.query import Deadline, OutOfTime
from ceri_verify.symbolic.existence.built_in import built_in_tables, give_up_if_possible
from ceri_verify.symbolic.existence.domain import Domain, Reports, with_report
from ceri_verify.symbolic.existence.options import ExistenceOptions
from ceri_verify.symbolic.existence.proving import Prover
from ceri_verify.symbolic.existence.requirements import INCENTIVES, Requirement, Requirements
from ceri_verify.symbolic.existence.solving import Switchboard

MOST_ROWS = 20_000
_FIRST_BATCH = 8
# On a part of the domain a solution proves nothing, so it is mended only so many times before the part grows.
_ROUNDS = 4
# A conflict among fewer profiles than this is looked for again among so many, with one property less.
_TO_SPARE = 100


@documenting(ExistenceOptions)
def search_mechanism(properties: Iterable[str] = (), **options: Any) -> Report:
    """Decide whether any mechanism has all these properties, on every profile of rankings of one size.

    The one result holds with a table of lotteries, or is violated with a proof. It is inconclusive if the search is too
    large or the time runs out.

    >>> report = search_mechanism(["ordinal-efficiency", "strategyproofness"], agents=2, goods=2)
    >>> report.results[0].label
    'HOLDS (exact)'
    """
    (asked,) = split({"properties": properties, **options}, ExistenceOptions)
    name = "mechanism-exists"
    try:
        if asked.agents > MOST_AGENTS or asked.goods > len(GOODS):
            raise Undecided(f"the search is too large: it takes at most {MOST_AGENTS} agents and {len(GOODS)} goods")
        question = Question(**{key: value for key, value in vars(asked).items() if key != "timeout"})
        question = question.replace(properties=tuple(dict.fromkeys(asked.properties)))
        for evidence in _answers(question, Deadline(asked.timeout)):
            verdict = Verdict.HOLDS if isinstance(evidence, MechanismTable) else Verdict.VIOLATED
            result = confirmed(told(Result(name, verdict, Basis.EXACT, evidence=evidence), Economy({}, ())))
            if result.asserts:
                break
    except Undecided as error:
        advice = f"Try fewer agents or goods{'' if asked.complete else ', or --complete'}."
        if isinstance(error, OutOfTime):
            advice = f"The limit was {asked.timeout:g} s. Try a larger --timeout, or a smaller domain."
        result = Result(name, Verdict.INCONCLUSIVE, Basis.EXACT, f"No answer: {error}.", (advice,))
    return Report((result,), "Search for a mechanism")


def _answers(question: Question, deadline: Deadline) -> Iterator[MechanismTable | Impossibility]:
    """Proposals for the rule to recheck, the cheap ones first."""
    if not INCENTIVES.isdisjoint(question.properties):
        yield from built_in_tables(question, deadline)
    with interruptible():
        found = _solve(question, deadline)
    yield found


def _solve(question: Question, deadline: Deadline) -> MechanismTable | Impossibility:
    """The symmetric question is far smaller. Its mechanism answers any other, and its proof shows where to look."""
    symmetric = Domain(question.replace(anonymous=True, neutral=True))
    if symmetric.least_rows > MOST_ROWS:
        give_up_if_possible(question)
    found = _search(symmetric, symmetric.outward(), deadline)
    if isinstance(found, _Subdomain) and not (question.anonymous and question.neutral):
        hint, domain = set(found.core), Domain(question)
        if domain.least_rows > MOST_ROWS:
            give_up_if_possible(question)
        hinted = domain.outward(lambda each: symmetric.standard(each) in hint, found.core)
        found = _search(domain, hinted, deadline, is_whole=False)
        if not isinstance(found, _Subdomain):
            found = _search(domain, domain.outward(), deadline)
    return found.proof() if isinstance(found, _Subdomain) else found.replace(question=question)


def _search(
    domain: Domain, profiles: Iterator[Reports], deadline: Deadline, is_whole: bool = True
) -> "MechanismTable | _Subdomain":
    """A table, which is empty unless the profiles are the whole domain, or a part whose requirements conflict."""
    question = domain.question
    # Without incentives, no requirement ties one profile to another.
    linked = not INCENTIVES.isdisjoint(question.properties)
    part, rows, seen = _Subdomain(domain, deadline), list[TableRow](), 0
    batch = list(islice(profiles, _FIRST_BATCH))
    while batch:
        part = part if linked else _Subdomain(domain, deadline)
        part.add(batch)
        seen += len(batch)
        batch = list(islice(profiles, max(_FIRST_BATCH, seen // 2) if linked else _FIRST_BATCH))
        is_final = is_whole and not (linked and batch)
        if (values := part.solve(count() if is_final else range(_ROUNDS))) is None:
            part.shrink([*batch, *islice(profiles, _TO_SPARE)][: max(0, _TO_SPARE - len(part.profiles))])
            return part
        if is_final:
            rows += (part.requirements.row(reports, values) for reports in part.profiles)
        if batch and seen >= MOST_ROWS and is_whole:
            raise Undecided(f"{seen:,} profiles show no contradiction, and the domain is too large for a table")
    return MechanismTable(question, tuple(rows), question.anonymous, question.neutral)


class _Subdomain:
    """Some profiles, with their requirements. Those on far misreports and long trades are added once they fail."""

    def __init__(self, domain: Domain, deadline: Deadline) -> None:
        self._domain, self._deadline, self.requirements = domain, deadline, Requirements(domain)
        self._board = Switchboard(self.requirements, deadline)
        self._wanted: list[str] = list(domain.question.properties)
        self._added: dict[Requirement, tuple[Reports, Reports]] = {}
        self.profiles: dict[Reports, None] = {}
        self.core: list[Reports] = []

    def _require(self, requirements: Iterable[Requirement]) -> None:
        self._deadline.left()
        for each in (each for each in requirements if each not in self._added):
            first = each.atoms[0]
            where = self._added[each] = first.reports, self._domain.seat(first.misreported, first.agent or 0)[0]
            switches = () if each.by == "feasibility" else (each.by, *where)
            self._board.require(map(self._board.formula, each.atoms), switches)

    def _misreports(self, reports: Reports, near: bool) -> Iterator[tuple[Reports, int, int]]:
        """The misreports that stay within this part."""
        domain = self._domain
        if INCENTIVES.isdisjoint(self._wanted):
            return
        for agent, truth in enumerate(reports):
            for report in domain.near[truth] if near else range(len(domain.orders)):
                self._deadline.left()
                if report != truth and domain.standard(with_report(reports, agent, report)) in self.profiles:
                    yield reports, agent, report

    def add(self, batch: list[Reports]) -> None:
        self.profiles |= dict.fromkeys(batch)
        for reports in batch:
            self._require(self.requirements.at(reports))
        for reports in self.profiles:
            for misreport in self._misreports(reports, near=True):
                self._require(self.requirements.against_misreport(*misreport))

    def solve(self, rounds: Iterable[int]) -> Mapping[int, Fraction] | None:
        """None if the requirements conflict. Otherwise a solution, which meets them all unless the rounds ran out."""
        values: Mapping[int, Fraction] = {}
        far: list[tuple[Reports, int, int]] = []
        for _ in rounds:
            if self._board.conflict([*self._wanted, *self.profiles]) is not None:
                return None
            values, before = self._board.values(), len(self._added)
            if "ordinal-efficiency" in self._wanted:
                for reports in self.profiles:
                    found = self.requirements.trade_or_prices(reports, values)
                    self._require([found] if isinstance(found, Requirement) else [])
            far = far or [misreport for reports in self.profiles for misreport in self._misreports(reports, near=False)]
            for misreport in far:
                self._deadline.left()
                if self.requirements.pays(*misreport, values):
                    self._require(self.requirements.against_misreport(*misreport))
            if len(self._added) == before:
                break
        return values

    def shrink(self, further: list[Reports]) -> None:
        """Leave out the properties that can be spared, if need be with further profiles, and then the profiles."""
        board, profiles = self._board, list(self.profiles)
        self._wanted = board.least_conflict(self._wanted, profiles)
        self.add(further)
        if (fewer := board.least_conflict(self._wanted, list(self.profiles))) != self._wanted:
            self._wanted, profiles = fewer, list(self.profiles)
        core = board.conflict([*self._wanted, *profiles]) or []
        self.core = board.least_conflict([each for each in profiles if each in core], self._wanted)

    def proof(self) -> Impossibility:
        kept, place = {"feasibility", *self._wanted}, {reports: k for k, reports in enumerate(self.core)}
        conflicting = [each for each, at in self._added.items() if each.by in kept and place.keys() >= set(at)]
        conflicting.sort(key=lambda each: place[each.atoms[0].reports])
        return Prover(self.requirements, conflicting, self._deadline).proof()
