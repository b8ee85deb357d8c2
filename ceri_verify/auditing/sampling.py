"""The sample schedule, and the other limits on the work that one economy gets.

Work is counted in calls and never in seconds, so that every run does the same.
"""

from dataclasses import dataclass, replace

from ceri_verify.model.economy import Economy
from ceri_verify.model.outcome import Outcome

# A sample that looks suspicious is followed by a fresh one that is so many times as large.
GROWTH = 4
STAGES = 5
# A sample is suspicious if one so many times as large, with the same frequencies, would show a violation.
FORESIGHT = 6


@dataclass(frozen=True)
class WorkLimits:
    """The defaults are for one generated economy among hundreds.

    Attributes:
        draws: The first sample of a random mechanism, and `most_draws` the largest.
        first_stage: The place in `schedule` at which the sampling of the truthful outcome starts.
        paths: The most ways through an `rng`'s choices that are enumerated.
        repeats: How often a request is sent again, to see that the answer stays the same.
        misreports: The most runs on misreports, over all agents, and `calls` the most calls that they should take.
        every_agent: Each agent gets at least one misreport, even if that takes more.
        shrinking_calls: The most calls for shrinking one finding.
    """

    draws: int = 100
    most_draws: int = 100 * GROWTH ** (STAGES - 1)
    first_stage: int = 0
    paths: int = 300
    repeats: int = 1
    misreports: int = 48
    calls: int = 400
    every_agent: bool = True
    shrinking_calls: int = 150_000

    @classmethod
    def thorough(cls, economy: Economy) -> "WorkLimits":
        """The limits for an economy that the user gave. A larger one gets fewer calls, since each takes longer."""
        size = max(economy.size, 1)
        draws = min(2000, max(100, 40_000 // size))
        most = max(draws, 260_000 // size)
        return cls(draws, most, 0, 400_000 // size, 8 if size <= 50 else 1, 10**9, 200_000 // size)

    def with_samples(self, samples: int | None) -> "WorkLimits":
        return self if samples is None else replace(self, draws=samples, most_draws=max(samples, self.most_draws))

    @property
    def schedule(self) -> list[int]:
        """The sizes of the samples to take, one for each stage, for as long as a violation is suspected."""
        sizes = (self.draws * GROWTH**stage for stage in range(STAGES))
        return [size for size in sizes if size <= self.most_draws]

    def for_misreports(self, economy: Economy, calls_a_run: int | None) -> tuple[int, int | None]:
        """The misreports for each agent, and the most over all agents if not every one need get a turn.

        A built-in mechanism has no calls to count, and runs replicas as one.
        """
        if calls_a_run is None:
            return max(1, self.misreports // max(len(economy.agents), 1)), None
        runs = max(1, min(self.misreports, self.calls // calls_a_run))
        return max(1, runs // max(economy.size, 1)), None if self.every_agent else runs


# An audit that names no property is a quick look at all of them. Misreports take most of its time, and the first half
# of them finds most of what all would.
QUICK_LOOK = WorkLimits(misreports=24, calls=200, every_agent=False, shrinking_calls=60_000)


def enlarged(outcome: Outcome, factor: int) -> Outcome:
    """The outcome as if a larger sample had shown the same frequencies. It serves for screening, never for verdicts."""
    return replace(outcome, samples=outcome.samples * factor) if outcome.samples else outcome
