"""The `dcd-rtls` command: finds the subcommands and turns errors into exit statuses."""

import errno
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from ..model import InputError, ToolError

# Each is a module of `commands` with a `command`.
COMMANDS = ("generate", "run", "cosim", "synth", "tune", "paper", "bench", "demo")
_ENDING_SIGNALS = ("SIGTERM", "SIGHUP")


class _BadInput(click.ClickException):
    exit_code = 2


@contextmanager
def _cleaning_up_on_signals() -> Iterator[None]:
    """Python's default is to die at once, which leaves a simulator running and drafts behind."""
    is_main = threading.current_thread() is threading.main_thread()
    # A signal that is ignored, as under nohup, stays ignored.
    fatal = [
        number
        for number in signal.Signals
        if number.name in _ENDING_SIGNALS and is_main and signal.getsignal(number) == signal.SIG_DFL
    ]

    def leave(number: int, _frame: object) -> None:
        # A closing terminal sends SIGHUP twice, and the second must not cut the cleaning short.
        for other in fatal:
            signal.signal(other, signal.SIG_IGN)
        sys.exit(128 + number)

    for number in fatal:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f".commands.{cmd_name}", __package__).command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _cleaning_up_on_signals():
                return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from error
        except BrokenPipeError:
            raise
        except (ToolError, OSError) as error:
            is_bad_path = getattr(error, "errno", None) in (errno.ENAMETOOLONG, errno.ELOOP)
            raise (_BadInput if is_bad_path else click.ClickException)(str(error)) from error
        except MemoryError as error:
            raise click.ClickException("out of memory") from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="dcd-rtls")
def main() -> None:
    """A recursive total least-squares adaptive filter, as Verilog and as a bit-accurate model.

    \b
    Examples:
      dcd-rtls generate --taps 16 -o core
      dcd-rtls run recording.csv --taps 16
      dcd-rtls cosim --taps 16
      dcd-rtls synth --taps 16 --target gates

    Exit status: 0 done, 1 a check or a tool failed, 2 bad input.
    """
    # Amaranth warns of every part of a circuit that Ctrl-C or an error leaves half built.
    warnings.filterwarnings("ignore", ".* created but never used")
