"""The audit of one economy: run the mechanism, judge its outcome, and draw more where a sample looks suspicious."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from ceri_verify.auditing.agreement import Reference
from ceri_verify.auditing.auditor import Auditor
from ceri_verify.auditing.external.aggregation import Replies
from ceri_verify.auditing.external.declarations import DECLARED_SAMPLES, MARGINALS
from ceri_verify.auditing.external.marginals import NEEDS_LOTTERIES
from ceri_verify.auditing.faults import Fault, misbehaviour
from ceri_verify.auditing.properties import AGREEMENT, WELL_BEHAVED
from ceri_verify.auditing.sampling import FORESIGHT, WorkLimits, enlarged
from ceri_verify.auditing.subject import Runs
from ceri_verify.checks.base import Property
from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.feasibility.expected import FEASIBILITY
from ceri_verify.checks.incentives.misreports import compare_reports
from ceri_verify.checks.incentives.strategyproofness import STRATEGYPROOFNESS
from ceri_verify.checks.judge import judge
from ceri_verify.checks.registry import confirmed
from ceri_verify.evidence.records.feasibility import Unacceptable
from ceri_verify.evidence.records.incentives import Misreport
from ceri_verify.evidence.records.runs import Hang, NoFault
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.mechanisms.base import MechanismFailure
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import NotApplicable, Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.preferences import Preferences

_REPEATS_BEFORE_BLAME = 16
_UNSEEN_SAMPLE = (
    "The lotteries fail as they stand, but the mechanism says that they come from {:,} draws, which could explain it. "
    "Return one draw, and pass --sampled."
)
ONE_DRAW_HINT = "Its allocation changes with the seed. If each answer is one random draw, pass --sampled."


def vetted(result: Result) -> Result:
    """The result, except that a violation which the kernel rejects becomes inconclusive."""
    return confirmed(result) if result.verdict is Verdict.VIOLATED else result


class EconomyAudit:
    """One use of an auditor on one economy. `surveyed` are the different answers that a survey got on it, if any.

    Attributes:
        outcome: The first truthful outcome, once `run` has it.
        tell_passes: A caller that only counts the passes turns this off, and saves the time of their summaries.
    """

    def __init__(
        self,
        auditor: Auditor,
        economy: Economy,
        limits: WorkLimits,
        surveyed: Sequence[Replies] = (),
        *,
        tell_passes: bool = True,
    ) -> None:
        self.outcome: Outcome | None = None
        self.tell_passes = tell_passes
        self._auditor, self._economy, self._limits, self._criteria = auditor, economy, limits, auditor.criteria
        self._runs, self._results = Runs(auditor.subject, economy, limits, surveyed), dict[str, Result]()
        self._screening = replace(auditor.criteria, false_alarm=Criteria.false_alarm)
        self._schedule = limits.schedule if auditor.subject.external else [limits.draws]
        self._reference = auditor.reference and Reference(auditor.reference, economy, limits)

    def run(self, names: Sequence[str]) -> list[Result]:
        """A result for each named property, and one for any other fault that came to light.

        Each has its economy, and its outcome if there is one. The kernel has confirmed each violation.
        """
        auditor, started, faults = self._auditor, self._auditor.clock(), list[MechanismFailure]()
        try:
            self._judge(list(map(auditor.named, names)))
            faults += self._runs.non_fatal_faults
            if WELL_BEHAVED.name in names:
                passed = Result(WELL_BEHAVED.name, Verdict.HOLDS, Basis.TESTED, evidence=NoFault())
                self._record(told(passed, self._economy))
        except MechanismFailure as fault:
            auditor.hung += auditor.clock() - started if fault.kind == Hang.kind else 0
            self._leave_open(names, Verdict.INCONCLUSIVE, f"The mechanism failed: {fault.message}.", Scope())
            faults.append(fault)
        except NotApplicable as error:
            self._leave_open(names, Verdict.NOT_APPLICABLE, f"{error}.", Scope(outside_domain=True))
        except Undecided as error:
            self._leave_open(names, Verdict.INCONCLUSIVE, f"There is no outcome to judge: {error}.", Scope())
        if faults:
            self._record(misbehaviour(faults[0], auditor.subject.seed))
        return [vetted(self._results[name]) for name in dict.fromkeys([*names, *self._results])]

    def _record(self, result: Result, outcome: Outcome | None = None) -> None:
        economy, outcome = result.economy or self._economy, result.outcome or outcome
        self._results[result.name] = replace(result.typed(economy), economy=economy, outcome=outcome)

    def _leave_open(self, names: Sequence[str], verdict: Verdict, summary: str, scope: Scope) -> None:
        for name in names:
            if name not in self._results:
                self._record(Result(name, verdict, Basis.TESTED, summary, scope=scope))

    def _violations(self) -> list[tuple[Property, Result]]:
        found = (each for each in self._results.values() if each.verdict is Verdict.VIOLATED)
        return [(self._auditor.named(each.name), each) for each in found]

    def _judge(self, properties: Sequence[Property]) -> None:
        self.outcome = first = self._runs.reply(self._schedule[0])
        self._runs.ask_again(self._limits.repeats)
        if MARGINALS in first.details:
            self._judge_marginals([each.name for each in properties], first)
            return
        self._judge_outcomes([each for each in properties if each.check or each.name == AGREEMENT.name], first)
        for each in properties:
            if each.check_mechanism:
                self._record(self._judge_mechanism(each, first))
        if DECLARED_SAMPLES in first.details:
            self._allow_for_declared_samples(first)
        elif blamed := [result for each, result in self._violations() if each.ex_ante]:
            self._rule_out_one_draw(blamed, first)

    def _judge_marginals(self, names: Sequence[str], outcome: Outcome) -> None:
        """Chances of goods can show only whether they are feasible."""
        result = judge(self._economy, outcome, [FEASIBILITY], self._criteria)[0]
        if isinstance(witness := result.evidence, Unacceptable) and (agent := self._economy.find(witness.agent)):
            summary = f"No lottery over bundles that {witness.agent} accepts has her chances of goods."
            if agent.preferences.max_size > 1:
                result = replace(result, summary=summary, details=(f"For one: {result.summary}", *result.details))
        if result.name in names or result.verdict is Verdict.VIOLATED:
            self._record(result, outcome)
        others = [name for name in names if name != WELL_BEHAVED.name]
        self._leave_open(others, Verdict.NOT_APPLICABLE, f"{NEEDS_LOTTERIES}.", Scope(marginals=True))

    def _allow_for_declared_samples(self, outcome: Outcome) -> None:
        """Sampling that the auditor did not see earns no pass, but its noise does not accuse the mechanism either."""
        sample = replace(outcome, samples=outcome.details[DECLARED_SAMPLES])
        for each, result in self._violations():
            again = [] if each.check_mechanism else self._verdicts(sample, [each], self._criteria)
            if not again or again[0].verdict is not Verdict.VIOLATED:
                summary = _UNSEEN_SAMPLE.format(sample.samples)
                self._record(Result(each.name, Verdict.INCONCLUSIVE, Basis.TESTED, summary, (result.summary,)), outcome)

    def _rule_out_one_draw(self, blamed: Sequence[Result], first: Outcome) -> None:
        """One draw that happened to come twice must not be judged as if it were the mechanism's lottery."""
        try:
            if not first.samples:
                self._runs.ask_again(_REPEATS_BEFORE_BLAME)
        except Fault:
            for result in blamed:
                del self._results[result.name]
            raise
        with suppress(MechanismFailure, NotApplicable, Undecided):
            for result in blamed if self._runs.varies_with_seed() else ():
                self._record(replace(result, details=(*result.details, ONE_DRAW_HINT)))

    def _verdicts(self, outcome: Outcome, properties: Sequence[Property], criteria: Criteria) -> list[Result]:
        checked = [each for each in properties if each.check]
        results = (
            list(judge(self._economy, outcome, checked, criteria, tell_passes=self.tell_passes)) if checked else []
        )
        if self._reference and any(each.name == AGREEMENT.name for each in properties):
            results.append(self._reference.compare(outcome, criteria))
        return results

    def _judge_outcomes(self, properties: list[Property], first: Outcome) -> None:
        """A property that looks violated on one sample is judged again on a fresh, larger one."""
        schedule = self._schedule
        skipped = self._limits.first_stage if first.samples and any(p.sharpened_by_draws for p in properties) else 0
        for draws in schedule[skipped:] or schedule[-1:]:
            outcome = self._runs.outcome(draws)
            for result in self._verdicts(outcome, properties, self._criteria):
                self._record(result, outcome)
            if not outcome.samples or draws == schedule[-1]:
                return
            passed, undecided = (
                [each for each in properties if each.sharpened_by_draws and self._results[each.name].verdict is verdict]
                for verdict in (Verdict.HOLDS, Verdict.INCONCLUSIVE)
            )
            foreseen = self._verdicts(enlarged(outcome, FORESIGHT), passed, self._screening)
            # The sample may have been too small to show anything.
            largest = self._verdicts(enlarged(outcome, schedule[-1] // draws), undecided, self._criteria)
            suspects = [each for each in foreseen if each.verdict is Verdict.VIOLATED]
            suspects += [each for each in largest if each.verdict is not Verdict.INCONCLUSIVE]
            if not (properties := [self._auditor.named(each.name) for each in suspects]):
                return

    def _judge_mechanism(self, judged: Property, truthful: Outcome) -> Result:
        runs, economy, (first, *larger) = self._runs, self._economy, self._schedule
        reports, in_all = self._limits.for_misreports(economy, runs.calls_a_run)
        reports = min(reports, Criteria.max_reports)
        if self._auditor.max_reports:
            reports, in_all = self._auditor.max_reports, None

        def check(each: Property, draws: int, as_if: int, criteria: Criteria) -> Result:
            assert each.check_mechanism
            criteria = replace(criteria, max_reports=reports, max_runs=in_all)
            result = each.check_mechanism(economy, runs.mechanism(draws, as_if), runs.settings, criteria)
            return replace(result, name=each.name)

        result = check(judged, first, 1, self._criteria)
        if not truthful.samples or result.verdict is Verdict.VIOLATED or not judged.sharpened_by_draws:
            return result
        if not judged.misreport:
            # No single misreport is known to refute it, so its own checker runs again on each larger sample.
            for draws, more in pairwise(self._schedule):
                if check(judged, draws, FORESIGHT, self._screening).verdict is not Verdict.VIOLATED:
                    break
                if (result := check(judged, more, 1, self._criteria)).verdict is Verdict.VIOLATED:
                    break
            return result
        # Every misreport that pays in any sense violates this property, so its checker finds the suspects for all.
        suspect = check(STRATEGYPROOFNESS, first, FORESIGHT, self._screening).evidence
        if not isinstance(suspect, Misreport):
            return result
        return self.retry_misreport(judged, suspect.agent, suspect.report, larger) or result

    def retry_misreport(
        self, judged: Property, agent: str, report: Preferences, schedule: Sequence[int]
    ) -> Result | None:
        """The violation that a misreport shows. It is tried on ever larger samples for as long as it seems to pay."""
        runs, weak = self._runs, judged.misreport == "dominates"

        def compare(draws: int, as_if: int, criteria: Criteria) -> Result | None:
            run = self._economy, runs.mechanism(draws, as_if), runs.settings
            return compare_reports(*run, agent, report, weak=weak, criteria=criteria)

        with suppress(Undecided, NotApplicable):
            for draws in schedule:
                if found := compare(draws, 1, self._criteria):
                    return replace(found, name=judged.name)
                if not compare(draws, FORESIGHT, self._screening):
                    break
        return None
