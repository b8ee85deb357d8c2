"""Where a command's result goes: the terminal, standard output as JSON, and files."""

import shlex
from dataclasses import dataclass
from pathlib import Path

import click

from ceri_verify.evidence.results import Report
from ceri_verify.formats.files import json_text, write_text


@dataclass(frozen=True)
class Output:
    as_json: bool = False
    paths: tuple[str, ...] = ()

    def report(self, report: Report) -> int:
        """Save and show a report, and return the exit status that it calls for."""
        from ceri_verify.reports.terminal import print_report

        text = json_text(report.to_dict()) if self.as_json or self.paths else ""
        for path in self.paths:
            write_text(path, text)
        if self.as_json:
            click.echo(text, nl=False)
        else:
            print_report(report)
            for path in self.paths:
                if Path(path).suffix == ".json":
                    click.echo(f"Recheck: ceri-verify replay {shlex.quote(path)}")
        return report.exit_status
