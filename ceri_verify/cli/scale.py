"""`ceri-verify scale`."""

from typing import Any

import click

from ceri_verify.auditing import scaling
from ceri_verify.cli.commands import command
from ceri_verify.cli.output import Output
from ceri_verify.formats.options import ReadOptions
from ceri_verify.listing import list_mechanisms
from ceri_verify.mechanisms.base import MechanismFailure
from ceri_verify.mechanisms.settings import MechanismOptions
from ceri_verify.model.economy import economy_size
from ceri_verify.reports.terminal import say


@command(scaling.ScaleOptions, MechanismOptions, ReadOptions, mechanisms=list_mechanisms)
@click.argument("mechanism")
@click.argument("economy")
def scale(mechanism: str, economy: str, output: Output, **given: Any) -> int:
    """Replicate ECONOMY over growing numbers of agents, and tabulate MECHANISM's incentives and efficiency.

    Counts and capacities grow in proportion. The tables are measurements, not verdicts.
    """
    try:
        return output.report(scaling.scale(mechanism, economy, **given))
    except MechanismFailure as failure:
        say(f"{mechanism} failed on {economy_size(failure.economy)}: {failure}", err=True)
        return 1
