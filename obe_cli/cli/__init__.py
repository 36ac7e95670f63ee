"""The `obe` command. Command NAME is `command` in NAME.py, imported when it is asked for.

No module here imports NumPy at its top: BLAS reads its number of threads when it loads, and
`--help` and completion should be quick.
"""

import errno
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from obe_cli.batch.signals import stoppable
from obe_cli.cli.common import DEBUG, debug_option, explain
from obe_cli.cli.streams import abandon, complain, reopen_closed
from obe_cli.errors import DeckError
from obe_cli.version import __version__

COMMANDS = (
    "init",
    "models",
    "check",
    "solve",
    "converge",
    "fit",
    "plot",
    "sweep",
    "collect",
    "precompute",
    "cache",
)


class Commands(click.Group):
    """Loads commands lazily, and turns their exceptions into a message and an exit status."""

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        """Run as a whole process, which need not search its modules for garbage when it ends."""
        gc.set_threshold(200_000)  # nor every 700 objects while they load
        try:
            return super().__call__(*args, **keywords)
        finally:
            gc.freeze()

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS and cmd_name not in self.commands:
            command = import_module(f"{__name__}.{cmd_name}").command
            _add_debug_option(command)
            self.add_command(command, cmd_name)
        return self.commands.get(cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name = args[0]
        if name not in COMMANDS and not name.startswith("-") and not ctx.resilient_parsing:
            from difflib import get_close_matches

            word = "solve" if name == "run" else name.lower()
            likely = [f"solve {name}"] if os.path.isfile(name) else get_close_matches(word, COMMANDS)
            ctx.fail(f"No such command '{name}'." + (f" Did you mean `obe {likely[0]}`?" if likely else ""))
        return super().resolve_command(ctx, args)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        reopen_closed()
        with _errors_reported(ctx):  # --help and --version write from here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with stoppable(), _errors_reported(ctx):
            return super().invoke(ctx)


@contextmanager
def _errors_reported(ctx: click.Context) -> Iterator[None]:
    try:
        yield
    except click.NoSuchOption as error:
        _suggest_set(error)
        raise
    except (click.ClickException, click.Abort, click.exceptions.Exit):
        raise
    except Exception as error:
        closed_pipe = isinstance(error, OSError) and error.errno == errno.EPIPE  # Click ends it quietly
        if closed_pipe or ctx.meta.get(DEBUG):
            raise
        for fault in explain(error):
            complain(fault)
        try:
            sys.stdout.flush()
        except OSError:
            abandon(sys.stdout)
        ctx.exit(2 if isinstance(error, DeckError) else 1)


def _suggest_set(error: click.NoSuchOption) -> None:
    """Raise a more helpful error if the option, such as --qmax, is a key of the deck."""
    from obe_cli.deck.keys import full_names

    takes_set = error.ctx and any("--set" in parameter.opts for parameter in error.ctx.command.params)
    if takes_set and error.option_name.startswith("--") and (keys := full_names(error.option_name)):
        raise click.UsageError(f"{error.message} Use --set {keys[0]}=VALUE.", error.ctx) from None


def _add_debug_option(command: click.Command) -> None:
    debug_option(command)
    if isinstance(command, click.Group):
        for subcommand in command.commands.values():
            _add_debug_option(subcommand)


@click.group("obe", cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="obe %(version)s")
@debug_option
def main() -> None:
    """Bound states of few-body quantum systems in an oscillator basis or in correlated Gaussians.

    \b
    Example:
      obe init -o deck.toml
      obe solve deck.toml

    Exit status: 0 done; 2 the deck or the command line is wrong; 3 results were written, but some are
    unconverged, failed or missing; 1 anything else.
    """
