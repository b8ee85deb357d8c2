"""One verdict from those on many generated economies."""

from collections import Counter
from functools import lru_cache

from ceri_verify.auditing.external.declarations import notes_of
from ceri_verify.auditing.external.marginals import NEEDS_LOTTERIES
from ceri_verify.checks.base import Property
from ceri_verify.evidence.records.runs import tell_caveats
from ceri_verify.evidence.records.scope import Scope
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.text import counted

Words = tuple[str, ...]

# These qualifiers say how an economy was judged, and not what its verdict means.
_OF_METHOD = ("floats", "draws", "theorem-2")


def tally_entry(judged: Property, result: Result, failed: bool) -> Result:
    """The result on one economy, cut down to what a `Tally` counts. Its details are the notes of the outcome."""
    scope, outcome = result.scope, result.outcome
    if scope.all_declined:
        return Result(result.name, Verdict.NOT_APPLICABLE, Basis.TESTED, result.summary)
    notes = tuple(notes_of(outcome))
    if scope.marginals:
        # The property applies to this economy, so a pass on the others would say too much.
        counts = Scope(failed=failed, marginals=True)
        return Result(result.name, Verdict.INCONCLUSIVE, Basis.TESTED, result.summary, notes, scope=counts)
    if result.verdict is not Verdict.HOLDS:
        counts = Scope(failed=failed, outside_domain=scope.outside_domain)
        return Result(result.name, result.verdict, Basis.TESTED, result.summary, notes, scope=counts)
    applies = {
        "floats": result.basis is Basis.TOLERANCE or (outcome and outcome.tolerance),
        "draws": result.basis is Basis.STATISTICAL or (outcome and outcome.samples),
        "searched": scope.exhaustive is False,
        "reserved": scope.reserved is not None,
        "unused": scope.definition == "definition-6" and scope.unused,
        "tie-broken": scope.order == "tie-broken",
    }
    caveats = tuple(kind for kind in applies if applies[kind])
    qualifiers = tuple(kind for kind in result.derived_qualifiers() if kind not in _OF_METHOD)
    vacuous = result.economy is not None and not judged.can_fail(result.economy)
    return _pass(result.name, notes, caveats, qualifiers, failed, vacuous)


@lru_cache
def _pass(name: str, notes: Words, caveats: Words, qualifiers: Words, failed: bool, vacuous: bool) -> Result:
    """Most passes are alike. As one object they are built once, and sent from a worker once in each block."""
    scope = Scope(
        failed=failed, vacuous=vacuous, caveats=dict.fromkeys(caveats, 1), qualified=dict.fromkeys(qualifiers, 1)
    )
    return Result(name, Verdict.HOLDS, Basis.TESTED, "", notes, scope=scope)


class Tally:
    """What became of one property over many economies.

    Attributes:
        failed: The number of economies on which the mechanism gave no outcome.
    """

    def __init__(self) -> None:
        self.verdicts, self._caveats, self._qualified = Counter[Verdict](), Counter[str](), Counter[str]()
        self.failed = self._vacuous = self._declined = self._marginals = 0
        self._reasons: dict[tuple[Verdict, bool], str] = {}

    def add(self, entry: Result) -> None:
        scope = entry.scope
        self.verdicts[entry.verdict] += 1
        self.failed += bool(scope.failed)
        self._vacuous += bool(scope.vacuous)
        self._declined += bool(scope.outside_domain)
        self._caveats.update(scope.caveats)
        self._qualified.update(scope.qualified)
        if scope.marginals:
            self._marginals += 1
        else:
            self._reasons.setdefault((entry.verdict, bool(scope.outside_domain)), entry.summary)

    def _reason(self, verdict: Verdict) -> str:
        """That a property does not apply says more than that the mechanism declined an economy."""
        return self._reasons.get((verdict, False)) or self._reasons[verdict, True]

    def result(self, name: str, planned: int, why_stopped: str) -> Result:
        passed, undecided, outside = (
            self.verdicts[each] for each in (Verdict.HOLDS, Verdict.INCONCLUSIVE, Verdict.NOT_APPLICABLE)
        )
        missed = planned - self.verdicts.total()
        scope = Scope(
            examples=passed,
            inconclusive=undecided or None,
            not_applicable=outside or None,
            not_run=missed or None,
            outside_domain=self._declined == planned or None,
            vacuous=0 < passed == self._vacuous or None,
            caveats=dict(sorted(self._caveats.items())) or None,
            qualified=dict(sorted(self._qualified.items())) or None,
        )
        if outside == planned:
            return Result(name, Verdict.NOT_APPLICABLE, Basis.TESTED, self._reason(Verdict.NOT_APPLICABLE), scope=scope)
        economies = counted(passed, "generated economy", "generated economies")
        summary = f"No violation in {economies}" if passed else "No economy could be judged"
        details = list(tell_caveats(scope))
        if outside:
            details.append(f"It does not apply to {outside:,} more. For one: {self._reason(Verdict.NOT_APPLICABLE)}")
        if undecided > self._marginals:
            details.append(f"The first that was undecided: {self._reason(Verdict.INCONCLUSIVE)}")
        gaps = [f"{undecided:,} could not be decided"] * bool(undecided)
        gaps += [f"{missed:,} were not run, as {why_stopped}"] * bool(missed)
        gaps += ["none of them could have shown one"] * bool(scope.vacuous)
        summary += f"{', but' if passed else ':'} {' and '.join(gaps)}." if gaps else "."
        if self._marginals:
            summary += f" In {counted(self._marginals, 'economy', 'economies')}: {NEEDS_LOTTERIES}."
        verdict = Verdict.INCONCLUSIVE if gaps else Verdict.HOLDS
        return Result(name, verdict, Basis.TESTED, summary, tuple(details), scope=scope)
