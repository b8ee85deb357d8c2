"""Where a command's result goes: the terminal, standard output as JSON, and files."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import click

from ceri_verify.evidence.results import Report
from ceri_verify.evidence.text import recheck_line
from ceri_verify.formats.files import json_text, write_text
from ceri_verify.model.errors import InputError
from ceri_verify.model.steps import Step
from ceri_verify.reports.saving import check_destination, ending_of, report_formats
from ceri_verify.reports.terminal import say, show


@dataclass(frozen=True)
class Output:
    """What `--json` and `-o` ask for. A file's ending picks its format, and JSON is the default."""

    as_json: bool = False
    paths: tuple[str, ...] = ()

    def check(self, endings: Collection[str], inputs: Iterable[object]) -> None:
        """Refuse now what would fail only after a long run, or would overwrite an input."""
        named = [each for value in inputs for each in (value if isinstance(value, tuple) else [value])]
        for path in self.paths:
            check_destination(path, endings)
            if any(isinstance(each, str) and _same_file(each, path) for each in named):
                raise InputError(f"{path}: this is also an input; write to another file")

    @property
    def endings(self) -> list[str]:
        return [ending_of(path) for path in self.paths]

    def emit(
        self,
        document: Callable[[], Mapping[str, Any]],
        tell: Callable[[], None],
        formats: Mapping[str, Callable[[], str]],
    ) -> None:
        """Save the files, then print the document or its summary."""
        as_json = cache(lambda: json_text(document()))
        for path, ending in zip(self.paths, self.endings, strict=True):
            with Step(f"Writing {path}"):
                write_text(path, formats.get(ending, as_json)())
        if self.as_json:
            click.echo(as_json().encode(errors="backslashreplace"), nl=False)
        else:
            tell()

    def report(self, report: Report) -> int:
        """Save and show a report, and return the exit status that it calls for."""

        def tell() -> None:
            show(report.blocks())
            for path, ending in zip(self.paths, self.endings, strict=True):
                say(f"Saved {path}" if ending in formats else recheck_line(path))

        formats = report_formats(report)
        self.emit(report.to_dict, tell, formats)
        return report.exit_status


def _same_file(first: str, second: str) -> bool:
    return os.path.isfile(first) and os.path.isfile(second) and os.path.samefile(first, second)
