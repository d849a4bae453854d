"""Put the commands together, and run one."""

import copy
import signal
import sys
import traceback
import warnings
from contextlib import suppress
from typing import Any, NoReturn

import click

from projkit._base.errors import InputError, ProjectionError
from projkit._base.names import COMMANDS
from projkit._cli import experiments, extending, solving
from projkit._cli.front import group
from projkit._cli.terminal import (
    BAD_INPUT,
    CRASHED,
    INTERRUPTED,
    echo,
    prepare_streams,
    reporting,
    warn,
)
from projkit._io.files.in_use import note_options, tracking_files
from projkit._plugins.host import Plugins, load_plugins


def command(plugins: Plugins) -> click.Group:
    """Return the ``projkit`` command, with these plugins' problems and commands."""
    own = [c for part in (solving, experiments, extending) for c in part.commands(plugins)]
    for each in own:
        each.short_help = COMMANDS[str(each.name)]
    # Of two commands with one name the later wins, so a plugin's wins over ours.
    return group([*own, *map(_noting_files, plugins.commands.values())])


def _noting_files(original: click.Command) -> click.Command:
    """Return a copy of a plugin's command that first records which files its parameters name."""

    def callback(*arguments: Any, **values: Any) -> Any:
        note_options(values)
        return original.callback(*arguments, **values) if original.callback else None

    noting = copy.copy(original)
    noting.callback = callback
    if isinstance(noting, click.Group):
        noting.commands = {name: _noting_files(each) for name, each in noting.commands.items()}
    return noting


def run(arguments: list[str] | None = None) -> NoReturn:
    """Run a command, and turn a user's mistake into one message and an exit code."""
    prepare_streams()
    try:
        try:
            _dispatch(arguments)
        finally:
            if arguments is None:  # Ctrl-C has nothing left to stop, and would only leave a trace.
                with suppress(ValueError):  # Outside the main thread.
                    signal.signal(signal.SIGINT, signal.SIG_DFL)
            for err in (True, False):  # Flush, or a closed pipe would change the exit code to 120.
                echo("", end="", err=err)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (InputError, ProjectionError, MemoryError) as error:
        echo(f"Error: {str(error) or 'out of memory'}", err=True)
        sys.exit(BAD_INPUT)
    except (click.Abort, KeyboardInterrupt):
        echo("Interrupted.", err=True)
        sys.exit(INTERRUPTED)
    except Exception:  # A bug, here or in a plugin. Python's own code, 1, would read as unsolved.
        echo(traceback.format_exc(), err=True, end="")
        sys.exit(CRASHED)


def _dispatch(arguments: list[str] | None) -> NoReturn:
    with reporting(), tracking_files(), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        plugins = load_plugins()
        for name in plugins.failed:
            warn(f"the plugin {name!r} is left out; `projkit plugins` says why")
        try:
            sys.exit(command(plugins).main(arguments, "projkit", standalone_mode=False))
        except click.Abort as abort:
            # click takes any EOFError for Ctrl-D at a prompt, though it may come from a cut file.
            if isinstance(abort.__cause__, EOFError):
                raise abort.__cause__ from None
            raise


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    warn(str(message))
