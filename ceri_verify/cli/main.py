"""The `ceri-verify` command: finds the subcommand, and turns errors into messages and exit statuses."""

import gc
import os
import signal
import sys
from typing import NoReturn

import click

from ceri_verify.cli.groups import LazyGroup
from ceri_verify.model.errors import InputError, Undecided
from ceri_verify.version import __version__

_JOBS = {
    "audit": "Run a mechanism and check what it promises.",
    "check": "Check an outcome that somebody else computed.",
    "solve": "Compute an outcome.",
    "improve": "Find an efficient outcome that nobody likes less.",
    "compare": "Set mechanisms and outcomes side by side.",
    "search": "Look for a misreport, a mechanism or a counterexample.",
    "scale": "Replicate an economy, and tabulate incentives and efficiency.",
    "table": "Work out the paper's Table 1, with evidence for each cell.",
    "replay": "Recheck saved reports, or rerun a mechanism on them.",
    "convert": "Write any readable input as an economy file.",
}


@click.group(
    cls=LazyGroup, jobs=_JOBS, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="ceri-verify", message="%(prog)s %(version)s")
def cli() -> None:
    """Check whether an allocation mechanism keeps its promises, with evidence for each verdict.

    Exit status: 0 nothing violated; 1 a violation, a crash or a hang; 2 bad input or usage; 3 inconclusive.
    """


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status. Each subcommand returns its own."""
    try:
        return cli.main(arguments, prog_name="ceri-verify", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return 2
    except InputError as error:
        first, *rest = error.for_command(sys.argv[1:] if arguments is None else arguments)
        return _fail(f"error: {first}", 2, *rest)
    except Undecided as error:
        return _fail(f"inconclusive: {error}", 3)
    except MemoryError:
        return _fail("inconclusive: out of memory", 3)
    except (Exception, KeyboardInterrupt) as error:
        if not _is_interruption(error):
            raise
        return _fail("inconclusive: interrupted", 3)


def _is_interruption(error: BaseException | None) -> bool:
    """Ctrl-C may arrive as the cause of another error, as when it stops an import or a clean-up halfway."""
    while error is not None and not isinstance(error, KeyboardInterrupt | click.Abort):
        error = error.__context__
    return error is not None


def _fail(message: str, status: int, *more: str) -> int:
    from ceri_verify.model.text import printable

    click.echo("\n".join(map(printable, [message, *more])), err=True)
    return status


def main() -> NoReturn:
    # The linear algebra is small; threads only slow it, and could change its rounding from one machine to the next.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A large economy is millions of small objects and no cycles; frequent collection would double the time to read it.
    gc.set_threshold(200_000, 20, 100)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    status = run()
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        # The work is done. Ctrl-C while Python shuts down ends the process, and prints no traceback.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(status)
