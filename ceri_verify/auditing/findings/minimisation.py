"""Minimising a finding: the search for the smallest economy that shows the same fault."""

from collections.abc import Iterator
from dataclasses import replace

from ceri_verify.auditing.auditor import Auditor
from ceri_verify.auditing.economy_audit import EconomyAudit
from ceri_verify.auditing.findings.shrinking import complexity, shrink, tidied
from ceri_verify.auditing.sampling import GROWTH, WorkLimits
from ceri_verify.evidence.records.incentives import Misreport
from ceri_verify.evidence.records.runs import Failure, Hang, Nondeterministic
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError
from ceri_verify.strategies.building import of_size, seeded_economy
from ceri_verify.strategies.generation import Space
from ceri_verify.strategies.traits import NO_QUOTA, Region, traits_of

# The most economies that are examined for one finding. The budget of false alarms counts on it.
MOST_TRIES = 1000

_FRESH_ECONOMIES = 60
_SECONDS_OF_HANGS = 4


class FaultSearch:
    """Tries other economies for the same fault, and keeps the result on the last that showed it."""

    def __init__(self, auditor: Auditor, finding: Result, limits: WorkLimits) -> None:
        self._auditor, self._first, self.best = auditor, finding, finding
        self._hung, self._calls, self._tries = auditor.hung, auditor.subject.calls, 0
        # Repeated requests look for another fault than this one, unless this one is that the answers vary.
        self._limits = limits = replace(limits, repeats=8 if isinstance(finding.evidence, Nondeterministic) else 0)
        if finding.basis is Basis.STATISTICAL and finding.outcome and finding.outcome.samples:
            # A bias that took many draws to show would slip through the first, small sample.
            self._limits = replace(limits, draws=max(limits.draws, finding.outcome.samples // GROWTH**2))

    @property
    def is_costly(self) -> bool:
        """Whether the work so far is too much to go on to new economies, which seldom bring anything."""
        return self.is_spent or self._auditor.subject.calls - self._calls > self._limits.shrinking_calls // 10

    @property
    def is_spent(self) -> bool:
        waited, calls = self._auditor.hung - self._hung, self._auditor.subject.calls - self._calls
        return self._tries >= MOST_TRIES or calls > self._limits.shrinking_calls or waited > _SECONDS_OF_HANGS

    def fails(self, economy: Economy) -> bool:
        if self.is_spent:
            return False
        with self._auditor.waiting(patiently=not isinstance(self._first.evidence, Hang) and not self._hung):
            found = self.finding_on(economy)
        self.best = found or self.best
        return found is not None

    def finding_on(self, economy: Economy) -> Result | None:
        self._tries += 1
        try:
            result = EconomyAudit(self._auditor, economy, self._limits).run([self._first.name])[0]
        except InputError:
            # An option may name an agent who is gone.
            return None
        return result if result.verdict is Verdict.VIOLATED and _cause(result) == _cause(self._first) else None


def _cause(result: Result) -> str | None:
    return result.evidence.cause if isinstance(result.evidence, Failure) else None


def minimise(
    auditor: Auditor, finding: Result, limits: WorkLimits, space: Space | None, region: Region | None = None
) -> Result:
    """The finding on a smaller economy of the region, which by default is that of the space.

    With a `space`, new economies are tried too, and names are tidied.
    """
    search, hang = FaultSearch(auditor, finding, limits), isinstance(finding.evidence, Hang)
    economy = finding.economy
    assert economy is not None
    if hang and economy.size == len(economy.capacities) == 1:
        return finding
    region = region or (Region.within(space, economy) if space else Region())
    start: Economy | None = economy
    while start is not None:
        economy = shrink(start, search.fails, rename=space is not None, region=region)
        fresh = _smaller(economy, space, f"{auditor.subject.seed}:smaller") if space and not hang else iter(())
        start = next((each for each in fresh if each in region and not search.is_costly and search.fails(each)), None)
    # A short search for misreports may miss the same one under other names.
    is_sure = _is_repeatable(search.best) and not search.is_spent and not isinstance(search.best.evidence, Misreport)
    if space and is_sure and economy != tidied(economy)[0]:
        remark = "The names matter: it does not fail with agents p1, p2, ... and goods a, b, ... in this order."
        search.best = replace(search.best, details=(*search.best.details, remark))
    if hang and search.best is not finding:
        # While shrinking, a short wait counted as a hang. The final economy gets the full wait.
        return search.finding_on(economy) or finding
    return tried_afresh(auditor, search)


def _is_repeatable(finding: Result) -> bool:
    sampled = finding.basis is Basis.STATISTICAL or (finding.outcome and finding.outcome.samples)
    return not sampled and not isinstance(finding.evidence, Hang | Nondeterministic)


def tried_afresh(auditor: Auditor, search: FaultSearch) -> Result:
    """A mechanism that remembers earlier requests can fail on an economy that it gets right when it is asked first."""
    best, external = search.best, auditor.subject.external
    if external is None or best.economy is None or not _is_repeatable(best):
        return best
    external.close()
    if search.finding_on(best.economy):
        return best
    remark = "A fresh process does not fail on this economy: the mechanism's answers depend on earlier requests."
    return replace(best, details=(*best.details, remark), scope=best.scope.replace(needs_history=True))


def _smaller(economy: Economy, space: Space, seed: str) -> Iterator[Economy]:
    """New economies with one agent or one good less. Small steps alone get stuck where a fault needs a pattern."""
    agents, goods = min(economy.size, space.max_agents), min(len(economy.capacities), space.max_goods)
    sizes = [(agents - 1, goods - 1)] if space.square else [(agents - 1, goods), (agents, goods - 1)]
    sizes = [size for size in sizes if size[0] >= space.min_agents and size[1] >= space.min_goods]
    # The mechanism accepts this economy, so half of the new ones resemble it.
    traits = traits_of(economy) - ({NO_QUOTA} if economy.delta <= space.max_bundle else set())
    for index in range(_FRESH_ECONOMIES if sizes and agents + goods > 4 else 0):
        sized = of_size(space, *sizes[index % len(sizes)])
        candidate = seeded_economy(sized, (seed, index), traits if index % 4 > 1 else frozenset())
        if complexity(candidate) < complexity(economy):
            yield candidate
