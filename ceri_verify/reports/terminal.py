"""Reports as text for a terminal."""

import click

from ceri_verify.evidence.results import Report
from ceri_verify.evidence.stories import tell


def print_report(report: Report) -> None:
    click.echo(report.title)
    for result in report.results:
        click.echo("\n".join(tell(result)))
