"""`ceri-verify convert`."""

from collections.abc import Iterator
from typing import Any

import click

from ceri_verify import api
from ceri_verify.cli.commands import command
from ceri_verify.cli.output import Output
from ceri_verify.formats.files import json_text, write_text
from ceri_verify.formats.options import ReadOptions
from ceri_verify.formats.tables.reading import some
from ceri_verify.model.economy import Economy, economy_size
from ceri_verify.model.errors import InputError
from ceri_verify.model.limits import MAX_FILE_BYTES
from ceri_verify.model.text import shortened
from ceri_verify.reports.terminal import say


@command(ReadOptions, writes=())
@click.argument("source", metavar="FILE")
def convert(source: str, output: Output, **given: Any) -> int:
    """Write any readable input as an economy file: to -o FILE, or else to standard output.

    FILE is a PrefLib file, a table (CSV, TSV, xlsx), a fairpyx instance or an economy file. For a table, standard error
    shows the role of each column, the goods and the first agents.
    """
    economy = api.load_economy(source, **given)
    if economy.reading:
        say(*_summary(economy), err=True)
    text = json_text(economy.to_dict())
    data = text.encode(errors="backslashreplace")
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{source}: its economy file would have {len(data) >> 20:,} MiB, "
            f"and a file may have at most {MAX_FILE_BYTES >> 20:,} MiB"
        )
    for path in output.paths:
        write_text(path, text)
    if output.as_json or not output.paths:
        click.echo(data, nl=False)
    else:
        say(f"Saved {economy_size(economy)} to {', '.join(output.paths)}", *(f"  {note}" for note in economy.notes))
    return 0


def _summary(economy: Economy) -> Iterator[str]:
    yield from economy.reading
    yield f"{economy_size(economy)}:"
    yield "  capacities: " + some((f"{good} = {units:,}" for good, units in economy.capacities.items()), 12)
    yield from (shortened(f"  {agent.name}: {agent.preferences}", 116) for agent in economy.agents[:3])
    if economy.unchecked:
        yield f"Not checked: {', '.join(economy.unchecked)}."
