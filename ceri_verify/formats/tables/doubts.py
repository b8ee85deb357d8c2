"""How doubts reach the user: all at once, with the likeliest reading and the options that state it."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables.reading import SHOWN, Reading, merged
from ceri_verify.model.errors import InputError
from ceri_verify.model.options import declared
from ceri_verify.model.text import printable

Content = TypeVar("Content")

_REHEARSALS = 4


def rehearsed(read: Callable[[ReadOptions], tuple[Content, Reading]], options: ReadOptions) -> tuple[Content, Reading]:
    """Read again with what is proposed, so that the user sees every doubt, and options that are known to work."""
    content, reading = read(options)
    problems: list[str] = []
    proposal: dict[str, Any] = {}
    for _ in range(_REHEARSALS):
        if reading.needs_editing or not reading.problems:
            break
        problems, proposal = problems + reading.problems, merged(proposal, reading.proposal)
        try:
            content, reading = read(replace(options, **merged(vars(options), proposal)))
        except InputError as error:
            reading.doubt(str(error))
    reading.needs_editing |= bool(reading.problems)
    reading.problems, reading.proposal = list(dict.fromkeys(problems + reading.problems)), proposal
    return content, reading


class TableDoubt(InputError):
    """All that is unclear about some tables. `proposal` holds the options that settle it, if options can."""

    def __init__(self, text: str, proposal: Mapping[str, Any] | None = None) -> None:
        super().__init__(text)
        self.text, self.proposal = text, proposal

    def __str__(self) -> str:
        keywords = ", ".join(f"{name}={value!r}" for name, value in (self.proposal or {}).items())
        return self.text + (f"\nIf that is right, add the keywords: {keywords}" if keywords else "")

    def for_command(self, arguments: Sequence[str]) -> list[str]:
        """The message, with the user's own command completed by the proposal."""
        added = []
        for name, value in (self.proposal or {}).items():
            flag = declared(ReadOptions)[name].flag
            for each in map(str, value if isinstance(value, list) else [value]):
                added += [f"{flag}={each}"] if each.startswith("-") else [flag, each]
        end = arguments.index("--") if "--" in arguments else len(arguments)
        command = shlex.join(["ceri-verify", *arguments[:end], *added, *arguments[end:]])
        return [*self.text.split("\n"), *(["If that is right, run:", f"  {command}"] if added else [])]


def settle(readings: Mapping[str, Reading]) -> None:
    """Raise all the doubts at once. The keys are the names of the files."""
    doubtful = {name: reading for name, reading in readings.items() if reading.problems}
    lines = [f"{name}: {problem}" for name, reading in doubtful.items() for problem in reading.problems[:SHOWN]]
    if not lines:
        return
    if more := sum(len(reading.problems) for reading in doubtful.values()) - len(lines):
        lines.append(f"and {more:,} more problems")
    for name, reading in doubtful.items():
        lines += [f"The likeliest reading of {name}:", *reading.lines()]
    proposal = {name: value for reading in doubtful.values() for name, value in reading.proposal.items()}
    editing = any(reading.needs_editing for reading in doubtful.values())
    raise TableDoubt(
        "\n".join(map(printable, lines)), None if editing else {k: v for k, v in proposal.items() if v != []}
    )
