"""`ceri-verify convert`."""

from dataclasses import replace
from functools import partial

import click

from ceri_verify.cli.options import output_group, reading_options
from ceri_verify.cli.output import Output
from ceri_verify.evidence.stories import economy_size
from ceri_verify.formats.economies import economy_from_file
from ceri_verify.formats.options import ReadOptions
from ceri_verify.reports.terminal import say


@click.command()
@click.argument("source", metavar="FILE")
@output_group(".json", partial(Output, writes=()))
@reading_options
def convert(source: str, output: Output, reading: ReadOptions) -> int:
    """Write any readable input as an economy file: to -o FILE, or else to standard output.

    FILE is a PrefLib file, a table (CSV, TSV, xlsx), a fairpyx instance or an economy file.
    """
    economy = economy_from_file(source, reading)

    def show() -> None:
        say(f"Saved {economy_size(economy)} to {', '.join(output.paths)}", *(f"  {note}" for note in economy.notes))

    (output if output.paths else replace(output, as_json=True)).emit(economy.to_dict, show, {})
    return 0
