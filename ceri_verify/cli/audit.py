"""`ceri-verify audit`."""

from typing import Any

import click

from ceri_verify.api import load_economy
from ceri_verify.auditing.configuration import Configuration
from ceri_verify.cli.commands import command
from ceri_verify.cli.flags import SET, taken
from ceri_verify.cli.output import Output
from ceri_verify.formats.options import ReadOptions
from ceri_verify.listing import list_mechanisms, list_properties
from ceri_verify.mechanisms.settings import MechanismOptions
from ceri_verify.model.errors import InputError


@command(Configuration, MechanismOptions, SET, ReadOptions, properties=list_properties, mechanisms=list_mechanisms)
@click.argument("mechanism")
@click.argument("paths_in", metavar="[ECONOMY]...", nargs=-1)
def audit(mechanism: str, paths_in: tuple[str, ...], output: Output, **given: Any) -> int:
    """Run a mechanism and check it, on the given economies or else on generated ones.

    MECHANISM is one of those listed below, or one of file.py:function, module:function, "exec:COMMAND" and
    fairpyx:NAME, which run that code. It may also be the FILE.json of a table that `search mechanism` saved.

    ECONOMY is an economy file, a table of preferences (CSV, TSV, xlsx), a PrefLib file or a fairpyx instance.

    With no --property, a built-in mechanism is held to what it promises, and any other to all that applies.
    """
    from ceri_verify.auditing import api

    # A flag is the audit's own, though `audit` leaves a keyword such as `quota` to a function with that parameter.
    reading = taken(given, ReadOptions)
    if reading and not paths_in:
        raise InputError("options for reading files, such as --capacity, need an ECONOMY file")
    if kept := {name: None for name in given if name in api.YIELDING}:
        given["mechanism_options"] = kept | given.get("mechanism_options", {})
    economies = {path: load_economy(path, **reading) for path in paths_in}
    return output.report(api.audit(mechanism, economies or None, **given))
