"""An audit on generated economies.

The economies come in rounds of fixed sizes, each cut into blocks for the workers. A property that a round finds
violated is shrunk, and left out of later rounds. So what is examined never depends on who is quickest.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ceri_verify.auditing.campaign import INTERRUPTED, Runner, Unit
from ceri_verify.auditing.effort import Effort
from ceri_verify.auditing.examiner import OUTSIDE_DOMAIN, WELL_BEHAVED, Examiner
from ceri_verify.auditing.findings import Findings
from ceri_verify.auditing.minimising import minimise
from ceri_verify.evidence.results import Basis, Result, Verdict
from ceri_verify.evidence.stories import counted
from ceri_verify.model.economy import Economy
from ceri_verify.strategies.generation import Space, nth_economy, rivals_economy

_BLOCK = 5
_ROUND_ENDS = (10, 30, 80, 200, 600)
_LONGEST_ROUND = 2000
_MOST_FAILURES = 25
_FAILED = "failed"
# These places in the sequence hold so many twins and goods, and start with a large sample.
_RIVALS = {2: (2, 1), 4: (3, 1), 6: (3, 2), 14: (4, 3), 24: (5, 4), 34: (6, 5)}


@dataclass(frozen=True)
class Plan:
    space: Space
    examples: int
    effort: Effort
    shrink: bool

    def example(self, seed: int, index: int) -> tuple[Economy, Effort]:
        if index in _RIVALS:
            return rivals_economy(self.space, seed, *_RIVALS[index]), replace(self.effort, first_rung=2)
        return nth_economy(self.space, seed, index), self.effort


def examine_block(examiner: Examiner, plan: Plan, indices: range, properties: Sequence[str]) -> Iterator[Result]:
    """Each violation in full, and of every other result only what the count needs."""
    properties, found = list(properties), set()
    for index in indices:
        if examiner.has_given_up or not properties:
            return
        (economy, effort), patient = plan.example(examiner.subject.seed, index), not examiner.hung
        with examiner.waiting(patiently=patient):
            results = examiner.examine(economy, properties, effort)
        kind = next((each.evidence.get("kind") for each in results if each.name == WELL_BEHAVED), None)
        for result in results:
            # After one real hang the waits are short, and a short wait accuses nobody.
            doubtful = result.name == WELL_BEHAVED and kind == "hang" and not patient
            if result.verdict is Verdict.VIOLATED and not doubtful:
                if result.name not in found:
                    yield replace(result, scope={**result.scope, "example": index + 1})
                found.add(result.name)
            else:
                verdict = Verdict.INCONCLUSIVE if doubtful else result.verdict
                yield _tally_mark(replace(result, verdict=verdict), failed=kind in {"crash", "hang", "malformed"})
        properties = [name for name in properties if name not in found]


def _tally_mark(result: Result, failed: bool) -> Result:
    outcome, holds = result.outcome, result.verdict is Verdict.HOLDS
    marks = {
        _FAILED: failed,
        OUTSIDE_DOMAIN: OUTSIDE_DOMAIN in result.scope,
        "floats": holds and (result.basis is Basis.TOLERANCE or bool(outcome and outcome.tolerance)),
        "draws": holds and (result.basis is Basis.STATISTICAL or bool(outcome and outcome.samples)),
        "searched": holds and result.scope.get("exhaustive") is False,
        "reserved": holds and "reserved" in result.scope,
        "unused": holds and result.scope.get("definition") == "definition-6" and result.scope["unused"] != "0",
        "tie-broken": holds and result.scope.get("order") == "tie-broken",
    }
    summary = "" if holds else result.summary
    return Result(result.name, result.verdict, Basis.TESTED, summary, scope={key: True for key in marks if marks[key]})


def _rounds(examples: int) -> Iterator[range]:
    start = 0
    while start < examples:
        stop = min(examples, next((end for end in _ROUND_ENDS if end > start), start + _LONGEST_ROUND))
        yield range(start, stop)
        start = stop


class Tally:
    """What became of one property over many economies."""

    def __init__(self) -> None:
        self.verdicts, self.marks = Counter[Verdict](), Counter[str]()
        self._reasons: dict[tuple[Verdict, bool], str] = {}

    def add(self, result: Result) -> None:
        self.verdicts[result.verdict] += 1
        self.marks.update(result.scope.keys())
        self._reasons.setdefault((result.verdict, OUTSIDE_DOMAIN in result.scope), result.summary)

    def _reason(self, verdict: Verdict) -> str:
        """That a property does not apply says more than that the mechanism declined an economy."""
        return self._reasons.get((verdict, False)) or self._reasons[verdict, True]

    def result(self, name: str, planned: int, why_stopped: str) -> Result:
        passed, undecided, outside = (
            self.verdicts[each] for each in (Verdict.HOLDS, Verdict.INCONCLUSIVE, Verdict.NOT_APPLICABLE)
        )
        missed = planned - self.verdicts.total()
        counts = {"inconclusive": undecided, "not_applicable": outside, "not_run": missed}
        scope = {"examples": passed} | {key: number for key, number in counts.items() if number}
        if outside == planned:
            scope |= {OUTSIDE_DOMAIN: True} if self.marks[OUTSIDE_DOMAIN] == planned else {}
            return Result(name, Verdict.NOT_APPLICABLE, Basis.TESTED, self._reason(Verdict.NOT_APPLICABLE), scope=scope)
        summary = f"No violation in {_economies(passed)}" if passed else "No economy could be judged"
        details = [f"{self.marks[mark]:,} of them {text}." for mark, text in _CAVEATS.items() if self.marks[mark]]
        if outside:
            details.append(f"It does not apply to {outside:,} more. For one: {self._reason(Verdict.NOT_APPLICABLE)}")
        if undecided:
            details.append(f"The first that was undecided: {self._reason(Verdict.INCONCLUSIVE)}")
        gaps = [f"{undecided:,} could not be decided"] * bool(undecided)
        gaps += [f"{missed:,} were not run, as {why_stopped}"] * bool(missed)
        summary += f"{', but' if passed else ':'} {' and '.join(gaps)}." if gaps else "."
        verdict = Verdict.INCONCLUSIVE if gaps else Verdict.HOLDS
        return Result(name, verdict, Basis.TESTED, summary, tuple(details), scope=scope)


_CAVEATS = {
    "floats": "had floats, which were judged within the tolerance",
    "draws": "were judged on random draws, which can miss a rare or small violation",
    "searched": "had more misreports than were tried",
    "reserved": "were judged at the capacities less the seats that the mechanism reserved",
    "unused": "left units unused. This check allows that, even if somebody wants them; --pareto does not",
    "tie-broken": "passed only after the mechanism's own tie-breaking; --ties stated shows where",
}


def _economies(number: int) -> str:
    return counted(number, "generated economy", "generated economies")


class GeneratedAudit:
    def __init__(self, plan: Plan, runner: Runner, findings: Findings) -> None:
        self._plan, self._runner, self._findings = plan, runner, findings
        self._tallies: dict[str, Tally] = defaultdict(Tally)
        self._violations: dict[str, Result] = {}

    def run(self, properties: Sequence[str]) -> tuple[Result, ...]:
        """One result for each property, after any about the mechanism's behaviour."""
        try:
            for indices in _rounds(self._plan.examples):
                left = [name for name in properties if name not in self._violations]
                if not left or self._runner.stopped or self._keeps_failing(left, indices.start):
                    break
                self._shrink(self._examine(indices, left))
        except KeyboardInterrupt:
            self._runner.stopped = INTERRUPTED
        why = self._runner.stopped or "the mechanism kept failing"
        names = dict.fromkeys([*[WELL_BEHAVED] * (WELL_BEHAVED in self._violations), *properties, *self._violations])
        examples = self._plan.examples
        return tuple(self._violations.get(name) or self._tallies[name].result(name, examples, why) for name in names)

    def _keeps_failing(self, properties: Sequence[str], planned: int) -> bool:
        """Most economies end in a failure, or the workers have stopped waiting for hangs."""
        tally = self._tallies[properties[0]]
        return tally.marks[_FAILED] > max(_MOST_FAILURES, planned // 2) or tally.verdicts.total() < planned

    def _examine(self, indices: range, properties: list[str]) -> list[Result]:
        """Count a round, and give the first violation of each property that had none."""
        # A run that is cut short loses its unfinished blocks, so the first are of one economy.
        width = 1 if indices.start < _ROUND_ENDS[1] else _BLOCK
        blocks = [indices[start : start + width] for start in range(0, len(indices), width)]
        units = [
            Unit(f"economies {each[0] + 1}-{each[-1] + 1}", examine_block, (self._plan, each, properties), len(each))
            for each in blocks
        ]
        new: dict[str, Result] = {}
        for results in self._runner.run(units, self._save_drafts).values():
            for result in results:
                if result.verdict is not Verdict.VIOLATED:
                    self._tallies[result.name].add(result)
                elif result.name not in self._violations:
                    new.setdefault(result.name, result)
        self._violations |= new
        return list(new.values())

    def _save_drafts(self, _: Unit, results: Sequence[Result]) -> None:
        for result in results:
            if result.verdict is Verdict.VIOLATED and not self._findings.has(result.name):
                self._findings.save(result.name, result, draft=True)

    def _shrink(self, found: list[Result]) -> None:
        plan, first = self._plan, {each.name: each for each in found}

        def keep(_: object, results: Sequence[Result]) -> None:
            (result,) = results
            result = replace(result, scope={**result.scope, "example": first[result.name].scope["example"]})
            self._violations[result.name] = result
            self._findings.save(result.name, result)

        if not plan.shrink:
            for each in found:
                keep(None, [each])
            return
        units = [Unit(f"shrinking {each.name}", minimise, (each, plan.effort, plan.space), 0) for each in found]
        done = self._runner.run(units, keep)
        for unit, each in zip(units, found, strict=True):
            if unit.key not in done:
                remark = f"The economy was not shrunk, as {self._runner.stopped}."
                self._violations[each.name] = replace(each, details=(*each.details, remark))
                self._findings.save(each.name, each, draft=True)
