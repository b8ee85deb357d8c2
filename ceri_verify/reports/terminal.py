"""Printing: colour and tables on a terminal, and plain text anywhere else."""

import sys
from collections.abc import Iterable

import click

from ceri_verify.model.text import Block, Heading, TextTable, plain_lines, printable


def say(*lines: str, err: bool = False) -> None:
    """Print lines that may hold users' names."""
    for line in lines:
        click.echo(printable(line), err=err)


def show(blocks: Iterable[Block]) -> None:
    """Print to standard output. Only a terminal pays for importing rich, which honours NO_COLOR and TERM."""
    if sys.stdout is None or not sys.stdout.isatty():
        say(*plain_lines(blocks))
        return
    from rich import box
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Column, Table
    from rich.text import Text

    # Names go in as `Text`, so rich never reads them as markup. The terminal wraps lines, so a command can be copied.
    console = Console()
    for block in blocks:
        if isinstance(block, TextTable):
            columns = (Column(Text(printable(name)), overflow="fold") for name in block.columns)
            table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for row in block.rows:
                table.add_row(*(Text(printable(cell)) for cell in row))
            console.print(Padding.indent(table, 2))
        elif isinstance(block, Heading):
            label = printable(block.label), block.colour
            console.print(Text.assemble(printable(block.text), label, style="bold"), soft_wrap=True)
        else:
            say(block)
