"""Groups of commands that import only the one that runs, so that help is quick."""

from collections.abc import Mapping
from typing import Any

import click

from ceri_verify.model.errors import unknown
from ceri_verify.model.registry import Registry


class LazyGroup(click.Group):
    """`jobs` gives each command's name and its line of help. The command is `<prefix><name>.py:<name>`."""

    def __init__(self, *arguments: Any, jobs: Mapping[str, str], prefix: str = "", **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._jobs = jobs
        self._found: Registry[click.Command] = Registry("command", __package__, {n: f"{prefix}{n}:{n}" for n in jobs})

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._jobs)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._jobs and not cmd_name.startswith("-") and not ctx.resilient_parsing:
            ctx.fail(unknown("command", cmd_name, self._jobs))
        return self._found.get(cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(self._jobs.items()))
