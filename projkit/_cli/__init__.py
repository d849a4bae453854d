"""The command line."""

import sys
import traceback
import warnings
from typing import Any, NoReturn

import click

from projkit._cli import experiments, extending, solving
from projkit._cli.terminal import BAD_INPUT, CRASHED, INTERRUPTED, reporting, warn
from projkit._errors import InputError, ProjectionError
from projkit._host import Plugins, load_plugins
from projkit._version import DISTRIBUTION


def command(plugins: Plugins) -> click.Group:
    """The ``projkit`` command, with these plugins' problems and commands."""
    group = click.Group(
        "projkit",
        commands=[
            *solving.commands(plugins),
            *experiments.commands(plugins),
            *extending.commands(plugins),
            *plugins.commands.values(),
        ],
        help="Solve hard feasibility problems by constraint projections.",
        epilog="Exit codes: 0 done, 1 not solved, 2 bad input or usage, 70 a bug, 130 interrupted.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    return click.version_option(package_name=DISTRIBUTION, prog_name="projkit")(group)


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run a command, and turn a user's mistake into one message and an exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # Not every console has β.
            stream.reconfigure(errors="replace")
    try:
        with reporting(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            plugins = load_plugins()
            for name in plugins.failed:
                warn(f"the plugin {name!r} is left out; `projkit plugins` says why")
            sys.exit(command(plugins).main(arguments, "projkit", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (InputError, ProjectionError, MemoryError) as error:
        click.echo(f"Error: {str(error) or 'out of memory'}", err=True)
        sys.exit(BAD_INPUT)
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        sys.exit(INTERRUPTED)
    except Exception:  # A bug, here or in a plugin. Python's own code, 1, would read as unsolved.
        traceback.print_exc()
        sys.exit(CRASHED)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    warn(str(message))
