"""Commands that pass on only what the user gave, and whose help is in groups."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click
from click.core import ParameterSource

from ceri_verify.cli.flags import Flag, flags, mechanism_flags
from ceri_verify.cli.output import Output
from ceri_verify.mechanisms.settings import MechanismOptions
from ceri_verify.model.options import Options
from ceri_verify.reports.progress_line import showing_progress
from ceri_verify.reports.saving import REPORT_ENDINGS

Source = type[Options] | Flag
Listing = Callable[[], Mapping[str, str]]

_OUTPUT = "Output"


class Command(click.Command):
    """An option that the user left out never reaches the function, so its one default is that of the library.

    Args:
        sources: Flags, and classes of options. `MechanismOptions` stands for the options of every registered mechanism.
        writes: The endings that `-o` takes besides .json. The function gets `-o` and `--json` as `output`.
        lists: The tables that end the help, by heading.
    """

    def __init__(
        self, name: str, sources: Sequence[Source], writes: tuple[str, ...], lists: Mapping[str, Listing], **rest: Any
    ) -> None:
        super().__init__(name, **rest)
        self._arguments, self._sources, self._writes, self._lists = self.params, sources, writes, lists
        self._generate_flags()

    def _generate_flags(self, from_registry: bool = False) -> None:
        found: list[Flag] = []
        for source in self._sources:
            if isinstance(source, Flag):
                found.append(source)
            else:
                found += mechanism_flags() if from_registry and source is MechanismOptions else flags(source)
        endings = ", ".join(ending for ending in (".json", *self._writes) if ending != ".htm")
        saving = f"Save it in the format of the ending ({endings}); repeat it for several."
        self.params = [
            *self._arguments,
            *found,
            Flag(["--json", "as_json"], _OUTPUT, is_flag=True, help="Print the JSON document alone."),
            Flag(["-o", "--output", "paths"], _OUTPUT, multiple=True, metavar="FILE", help=saving),
        ]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Importing every mechanism takes time, so it waits for --help, or for a flag that may be a mechanism's own.
        self._generate_flags()
        usual = {name for each in self.params for name in (*each.opts, *each.secondary_opts)}
        if any(arg.startswith("-") and arg.partition("=")[0] not in usual for arg in args):
            self._generate_flags(from_registry=True)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        output = Output(ctx.params.pop("as_json"), ctx.params.pop("paths"))
        output.check(self._writes, inputs=ctx.params.values())
        left_out = {
            each.name
            for each in self.params
            if isinstance(each, Flag) and ctx.get_parameter_source(each.name or "") is ParameterSource.DEFAULT
        }
        ctx.params = {name: value for name, value in ctx.params.items() if name not in left_out} | {"output": output}
        with showing_progress():
            return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {Options.GROUP: []}
        for each in self.get_params(ctx):
            if isinstance(each, click.Option) and (line := each.get_help_record(ctx)):
                sections.setdefault(each.group if isinstance(each, Flag) else Options.GROUP, []).append(line)
        sections |= {heading: list(listing().items()) for heading, listing in self._lists.items()}
        for heading, lines in sections.items():
            with formatter.section(heading):
                formatter.write_dl(lines)


def command(
    *sources: Source, writes: tuple[str, ...] = REPORT_ENDINGS, **lists: Listing
) -> Callable[[Callable[..., int]], Command]:
    """Make a command of a function that returns its exit status. Each further keyword heads a table in its help."""
    tables = {heading.capitalize(): listing for heading, listing in lists.items()}
    return click.command(cls=Command, sources=sources, writes=writes, lists=tables)
