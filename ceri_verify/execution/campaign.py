"""Long runs, cut into units of work: in this process, in several, or on a Dask cluster, and able to resume.

with Runner(campaign, identity={"command": "table", "seed": seed}) as runner:
    done = runner.run([Unit(cell, work_out, (cell, seed)) for cell in cells])
# `done` maps each key to its results, in the order of the units. It lacks some if `runner.stopped` is set.
"""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import inf
from typing import TYPE_CHECKING, Any, Self

from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.execution.journal import Journal
from ceri_verify.execution.workers import LocalWorkers, Results, Shared, Unit
from ceri_verify.formats.files import PathLike
from ceri_verify.model.errors import InputError
from ceri_verify.model.options import FLAG, Kind, Options, option, path, seconds, whole
from ceri_verify.model.steps import Step
from ceri_verify.model.text import counted
from ceri_verify.reports.progress_line import showing_progress

if TYPE_CHECKING:
    from ceri_verify.execution.cluster import ClusterWorkers

__all__ = ["INTERRUPTED", "Campaign", "Runner", "Unit"]

INTERRUPTED = "it was interrupted"
_GROUP = "Long runs"


@dataclass(frozen=True)
class Campaign(Options):
    """Where work runs, and for how long. None of it changes what a finished run finds."""

    jobs: int = option(1, whole(1, 256), "Work in this many processes.", group=_GROUP)
    scheduler: str | None = option(None, Kind("ADDRESS"), "Work on the Dask cluster at this address.", group=_GROUP)
    resume: PathLike | None = option(None, path(), "Record finished work here, and skip what it holds.", group=_GROUP)
    time_budget: float | None = option(None, seconds(), "Stop after this time, and keep the findings.", group=_GROUP)
    progress: bool = option(False, FLAG, None, group=_GROUP)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scheduler is not None and self.jobs > 1:
            raise InputError("give either jobs or a scheduler: the cluster decides how many workers there are")
        if self.scheduler is None and (self.jobs > 1 or self.time_budget) and not hasattr(os, "fork"):
            raise InputError(
                f"{'--jobs' if self.jobs > 1 else '--time-budget'} needs a POSIX system, such as Linux, macOS or WSL, "
                "because it forks processes; leave it out to work in one process"
            )


class Progress(Step):
    """A step that also counts the properties that were found violated."""

    def __init__(self, noun: str, total: int) -> None:
        super().__init__("", total, noun)
        self.violated: set[str] = set()

    def __str__(self) -> str:
        return f"{super().__str__() or 'Starting'}, {counted(len(self.violated), 'finding')}"


class Runner:
    """Runs batches of units, and keeps its workers from one batch to the next.

    Args:
        identity: All that the results depend on, ready for JSON. A run resumes only from one with the same identity.
        shared: If given, each unit's `work` gets it as a first argument. Each worker has one copy, and closes it.
        total: The sum of the weights of all batches, where there are several; for the progress line, as is `noun`.

    Attributes:
        stopped: Why the run ended early, as a clause; otherwise None.
    """

    def __init__(
        self,
        campaign: Campaign,
        identity: Mapping[str, Any],
        *,
        shared: Shared | None = None,
        total: int | None = None,
        noun: str = "tasks",
    ) -> None:
        self.stopped: str | None = None
        self._campaign, self._shared, self._total = campaign, shared, total
        self._deadline = time.monotonic() + (campaign.time_budget or inf)
        self._journal = Journal(campaign.resume, identity)
        self._progress = Progress(noun, total or 0)
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self._cleanup.enter_context(showing_progress(self._campaign.progress))
        self._cleanup.enter_context(self._progress)
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._cleanup.close()
        if error is None and not self.stopped:
            self._journal.remove()

    def run(
        self, units: Iterable[Unit], on_done: Callable[[Unit, Results], None] = lambda unit, results: None
    ) -> dict[str, Results]:
        """The results of each unit that finished, by key. `on_done` sees each as it comes, to save what it found.

        An iterator of units is read while the workers are busy. Ctrl-C and the time budget set `stopped` and raise
        nothing. An error in a unit is raised here.
        """
        done: dict[str, Results] = {}
        keys: list[str] = []

        def finish(unit: Unit, results: Results) -> None:
            done[unit.key] = results
            self._progress.done += unit.weight
            self._progress.violated |= {each.name for each in results if each.verdict is Verdict.VIOLATED}
            on_done(unit, results)

        def unrecorded() -> Iterator[Unit]:
            for unit in units:
                keys.append(unit.key)
                if self._total is None:
                    self._progress.total = (self._progress.total or 0) + unit.weight
                if (recorded := self._journal.recorded(unit.key)) is None:
                    yield unit
                else:
                    finish(unit, recorded)

        try:
            left = iter(list(unrecorded())) if isinstance(units, Sequence) else unrecorded()
            if not self.stopped and (first := next(left, None)):
                for unit, results in self._do(chain([first], left)):
                    self._journal.record(unit.key, results)
                    finish(unit, results)
                if next(left, None) or any(key not in done for key in keys):
                    self.stopped = f"the time budget of {self._campaign.time_budget:g} s ran out"
        except KeyboardInterrupt:
            self.stopped = INTERRUPTED
        return {key: done[key] for key in keys if key in done}

    def expect(self, total: int) -> None:
        """Correct the `total` of the progress line."""
        self._progress.total = total

    def unfinished(self, name: str, *, is_claim: bool = False) -> Result:
        """The verdict on something whose unit did not finish."""
        summary = f"The run stopped before this was decided: {self.stopped}."
        return Result(name, Verdict.INCONCLUSIVE, Basis.TESTED, summary, is_claim=is_claim)

    def _do(self, units: Iterator[Unit]) -> Iterator[tuple[Unit, Results]]:
        campaign = self._campaign
        # Only work in another process can be stopped on time.
        if campaign.scheduler is not None or campaign.jobs > 1 or campaign.time_budget:
            return self._workers.run(units, self._deadline)
        return ((unit, unit.do(self._shared)) for unit in units)

    @cached_property
    def _workers(self) -> "LocalWorkers | ClusterWorkers":
        if self._campaign.scheduler is None:
            return self._cleanup.enter_context(closing(LocalWorkers(self._campaign.jobs, self._shared)))
        from ceri_verify.execution.cluster import ClusterWorkers

        return self._cleanup.enter_context(closing(ClusterWorkers(self._campaign.scheduler, self._shared)))
