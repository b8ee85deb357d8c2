"""The parts that stories share: an agent's name, a long list, the economy, and how to recheck a result."""

import shlex

from ceri_verify.model.economy import SHOWN_AGENTS, Economy, economy_size
from ceri_verify.model.outcome import Outcome, show_lottery
from ceri_verify.model.text import counted

RECHECK = "Recheck: ceri-verify replay "


def recheck_line(path: str) -> str:
    return RECHECK + shlex.quote(path)


def tell_economy(economy: Economy, outcome: Outcome | None = None) -> list[str]:
    """A small economy in full; a large one by its size."""
    heading, lines = f"Economy ({economy_size(economy)}):", economy.listing()
    if not lines:
        return [f"{heading} too large to print; a saved report holds it."]
    if outcome and len(outcome.lotteries) <= SHOWN_AGENTS:
        label = f"Outcome (frequencies in {counted(outcome.samples, 'draw')}):" if outcome.samples else "Outcome:"
        lines += [label, *(f"  {name}: {show_lottery(each)}" for name, each in outcome.lotteries.items())]
    return [heading, *lines]


def called(agent: str) -> str:
    """An agent's name as it stands in a sentence, where a bare number would read as an amount."""
    return f"agent {agent}" if agent.isdecimal() else agent


def abridged(lines: list[str], most: int = 12) -> list[str]:
    return lines if len(lines) <= most else [*lines[: most - 1], f"and {len(lines) - most + 1:,} more in the report"]
