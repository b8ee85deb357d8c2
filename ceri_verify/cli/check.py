"""`ceri-verify check`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ceri_verify import api
from ceri_verify.checks.registry import outcome_properties
from ceri_verify.cli.commands import command
from ceri_verify.cli.flags import PROPERTY
from ceri_verify.cli.output import Output
from ceri_verify.formats.options import ReadOptions
from ceri_verify.model.economy import economy_size


def _properties() -> dict[str, str]:
    return {each.name: each.question for each in outcome_properties()}


@command(PROPERTY, api.CheckOptions, ReadOptions, properties=_properties)
@click.argument("economy")
@click.argument("outcome")
def check(economy: str, outcome: str, output: Output, **given: Any) -> int:
    """Check an outcome that somebody else computed.

    ECONOMY is an economy file, a table of preferences (CSV, TSV, xlsx), a PrefLib file or a fairpyx instance.
    OUTCOME is an outcome file, a table of assignments, or a matrix of probabilities.

    With no --property, it checks all of those listed below.
    """
    report = api.check(economy, outcome, **given)
    assert report.economy is not None
    title = f"Check of {Path(outcome).name} on {Path(economy).name} ({economy_size(report.economy)})"
    return output.report(replace(report, title=title))
