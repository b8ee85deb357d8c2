"""`ceri-verify search`: the commands that look for a counterexample."""

import click

from ceri_verify.model.errors import unknown
from ceri_verify.model.registry import Registry

_JOBS = {
    "misreport": "Find a misreport that pays, or prove that there is none.",
    "equilibria": "Decide whether all equilibria of an economy give the same lotteries.",
    "claim": "Look for counterexamples to the paper's claims.",
}
_COMMANDS: Registry[click.Command] = Registry("search", __package__, {name: f"search_{name}:{name}" for name in _JOBS})


class _Searches(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS or cmd_name.startswith("-") or ctx.resilient_parsing:
            return _COMMANDS.get(cmd_name)
        raise click.UsageError(unknown("search", cmd_name, _COMMANDS), ctx)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Searches"):
            formatter.write_dl(list(_JOBS.items()))


@click.group(cls=_Searches)
def search() -> None:
    """Look for a misreport, a second equilibrium, or a counterexample to a claim; or prove that there is none."""
