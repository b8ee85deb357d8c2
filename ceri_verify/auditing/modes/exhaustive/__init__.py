"""An audit on every economy within some bounds.

The economies come in rounds of blocks, the smallest first. Once a property is violated, only smaller economies are
still examined for it. The rounds are fixed, so the results never depend on which worker is quickest.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from heapq import nsmallest
from itertools import islice

from ceri_verify.auditing.configuration import Configuration, MechanismSpec
from ceri_verify.auditing.economy_audit import ONE_DRAW_HINT
from ceri_verify.auditing.external.adapters import built_in
from ceri_verify.auditing.findings.saving import FindingFolder
from ceri_verify.auditing.modes.base import MOST_FAILURES, MOST_NOTES, in_report_order
from ceri_verify.auditing.modes.exhaustive.blocks import (
    BlockSummary,
    Ceilings,
    Task,
    confirm_misreport,
    find_again,
    sweep,
)
from ceri_verify.auditing.modes.exhaustive.bounds import space_to_enumerate
from ceri_verify.auditing.modes.exhaustive.counts import COULD_FAIL, MISREPORTS_DECLINED, PASSED, Counts
from ceri_verify.auditing.modes.exhaustive.table import LotteryTable
from ceri_verify.checks.base import Property
from ceri_verify.evidence.enumeration import bounds_in_words
from ceri_verify.evidence.records.scope import Enumerated, Scope
from ceri_verify.evidence.results import Report, Result
from ceri_verify.execution.campaign import INTERRUPTED, Runner, Unit
from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.model.documents import Document
from ceri_verify.model.steps import Step
from ceri_verify.model.text import counted
from ceri_verify.reports.progress_line import announce
from ceri_verify.strategies.enumeration import Size, Stratum, count_economies, strata
from ceri_verify.strategies.generation import Space

_BLOCKS_IN_A_STRATUM, _BLOCK_SIZES = 64, (32, 1024)
_LONGEST_ROUND = 128
_MOST_SUSPECTS = 20
_UNCONFIRMED = (
    "A misreport seems to pay, but fresh runs do not bear it out. Rounding may hide the gain, or the mechanism's "
    "answers may depend on earlier requests."
)


def _can_look_up(mechanism: Mechanism | None, space: Space, config: Configuration) -> bool:
    """Whether the run on a misreport is the same as the run on the economy in which that report is the truth.

    A built-in mechanism is also told Δ, the types and its settings, which the truthful economy fixes.
    """
    if mechanism is None:
        return not config.sampled
    traits, same_delta = mechanism.traits, space.domains == ("unit",) or space.complete
    settled = mechanism.pin or traits.grid or traits.needs_budgets or config.reserve
    return traits.pure and same_delta and not (settled or space.ties)


class EveryEconomy:
    """The `Mode` that proves each property for all economies within the bounds, or finds the smallest violation."""

    shrinks = False

    def __init__(self, config: Configuration, mechanism: MechanismSpec) -> None:
        self._space = space = space_to_enumerate(config, mechanism)
        self.count = self.most_audits = count_economies(space)
        bounds = {name: getattr(space, name) for name in Enumerated.__annotations__}
        self._terms = Scope(economies=self.count, enumerated=Enumerated(**bounds), seed=config.seed)
        self._looks_up = _can_look_up(own := built_in(mechanism), space, config)
        if own and own.traits.needs_budgets and config.options.get("budgets") is None:
            self._terms = self._terms.replace(seeds=1, budgets="generated from the seed, once for each economy")
        self._reports = "every other ranking within the bounds" if self._looks_up else _searched(own, config)
        self._bounds = bounds_in_words(Enumerated(**bounds))
        self.title = f"every economy within the bounds ({self.count:,})"
        domains, ties = bounds.pop("domains"), bounds.pop("ties")
        self.settings: Document = {"exhaustive": True, "domain": list(domains), **bounds, "with_ties": ties}
        self.notes = [f"Bounds: {self._bounds}; seed {config.seed}."]
        self._counts: dict[str, Counts] = defaultdict(Counts)
        self._violations: dict[str, Result] = {}
        self._ceilings = Ceilings()
        self._tables: dict[Stratum, LotteryTable] = {}
        self._outcome_notes: dict[str, None] = {}
        self._failures = 0

    def run(self, properties: Sequence[Property], runner: Runner, folder: FindingFolder) -> Report:
        announce(f"Running {counted(self.count, 'economy', 'economies')}: {self._bounds}.")
        self._properties, self._runner, self._folder = {each.name: each for each in properties}, runner, folder
        blocks, length = self._blocks(), 1
        try:
            while not runner.stopped and self._failures < MOST_FAILURES and (units := list(islice(blocks, length))):
                done = runner.run(units)
                for unit in units:
                    if unit.key in done:
                        self._take(*unit.arguments, *done[unit.key])
                length = min(2 * length, _LONGEST_ROUND)
            again = [Unit(f"{name} again", find_again, (each,), 0) for name, each in self._violations.items()]
            self._violations |= {each.name: each for (each,) in runner.run(again).values()}
        except KeyboardInterrupt:
            runner.stopped = INTERRUPTED
        if runner.stopped:
            remark = f"A smaller economy may show it too: the search ended early, as {runner.stopped}."
            self._violations = {k: replace(r, details=(*r.details, remark)) for k, r in self._violations.items()}
        for name, result in self._violations.items():
            folder.save(name, result)
        names = in_report_order(list(self._properties), self._violations)
        return Report(tuple(map(self._result, names)), notes=tuple(self._outcome_notes)[:MOST_NOTES])

    def _task(self, stratum: Stratum) -> Task:
        ceilings = Ceilings(self._ceilings)
        left = [each for name, each in self._properties.items() if ceilings.admit(name, stratum.least_size)]
        looked_up = tuple(each.name for each in left if each.misreport and self._looks_up)
        return Task(tuple(each.name for each in left if each.name not in looked_up), looked_up, ceilings)

    def _blocks(self) -> Iterator[Unit]:
        for number, stratum in enumerate(strata(self._space)):
            # The strata come in the order of their numbers of agents and goods, with which a size begins.
            if not any(self._ceilings.admit(name, stratum.least_size[:2]) for name in self._properties):
                return
            width = min(max(stratum.count // _BLOCKS_IN_A_STRATUM, _BLOCK_SIZES[0]), _BLOCK_SIZES[1])
            for start in range(0, stratum.count, width):
                task, block = self._task(stratum), range(start, min(start + width, stratum.count))
                if task.judged or task.looked_up:
                    yield Unit(f"stratum {number}, from {start}", sweep, (stratum, block, task), len(block))

    def _take(self, stratum: Stratum, block: range, task: Task, carrier: Result, *found: Result) -> None:
        done = BlockSummary(**carrier.scope.extra)
        for name, counts in done.counts.items():
            self._counts[name].add(counts, done.reasons.get(name, {}))
        self._outcome_notes |= dict.fromkeys(done.notes)
        self._failures += done.failures
        if done.varies_with_seed:
            self._terms, self._outcome_notes[ONE_DRAW_HINT] = self._terms.replace(seeds=1), None
        for name in self._properties if done.transient_fault else ():
            self._counts[name].doubt(
                f"The mechanism failed once, but not when it was asked again: {done.transient_fault}."
            )
        for result in found:
            self._keep(result, tuple(done.sizes[result.name]))
        if task.looked_up:
            table = self._tables[stratum] = self._tables.get(stratum) or LotteryTable(stratum)
            table.fill(block, done.entries, done.cells)
            if not table.missing:
                with Step("Looking up misreports"):
                    self._look_up(table, self._task(stratum).looked_up)
                del self._tables[stratum]

    def _keep(self, result: Result, size: Size) -> None:
        if self._ceilings.admit(result.name, size):
            self._violations[result.name], self._ceilings[result.name] = result, size
            self._folder.save(result.name, result, draft=True)

    def _look_up(self, table: LotteryTable, names: Sequence[str]) -> None:
        stratum, (compared, declined) = table.stratum, table.count_misreports()
        for name in names:
            counts = self._counts[name]
            counts.add({COULD_FAIL: compared, MISREPORTS_DECLINED: declined}, {})
            if suspects := nsmallest(_MOST_SUSPECTS, table.suspects(self._properties[name].misreport == "dominates")):
                unit = Unit(f"{name} in {stratum}", confirm_misreport, (stratum, name, suspects), 0)
                found = self._runner.run([unit]).get(unit.key)
                counts.doubt("A misreport seems to pay, but was not yet run." if found is None else _UNCONFIRMED)
                for result in found or ():
                    profiles = (stratum.profile(each.place) for each in suspects)
                    self._keep(result, next(stratum.size(p) for p in profiles if stratum.economy(p) == result.economy))

    def _result(self, name: str) -> Result:
        if name in self._violations:
            return self._violations[name]
        judged, counts, terms = self._properties[name], self._counts[name], self._terms
        if judged.misreport:
            terms = terms.replace(reports=self._reports)
        if judged.misreport and self._looks_up:
            # An economy has not passed until its misreports are looked up.
            waiting = sum(table.stratum.count - table.missing for table in self._tables.values())
            counts.marks[PASSED] -= min(waiting, max(counts.marks[PASSED], 0))
        result = counts.result(name, terms, self._runner.stopped or "the mechanism kept failing")
        # An interruption can fall between any two steps of the counting.
        return self._runner.unfinished(name) if self._runner.stopped and result.asserts else result


def _searched(mechanism: Mechanism | None, config: Configuration) -> str:
    """The misreports that the audit of one economy tries."""
    if mechanism and mechanism.traits.grid:
        return "every ranking that some agent of the economy has"
    ties = config.with_ties and (not mechanism or mechanism.honours_ties(Settings(options=config.options)))
    kind = "complete " * config.complete + "strict " * (not ties)
    return f"every {kind}ranking of bundles like those in the economy{', with ties or without' * ties}"
