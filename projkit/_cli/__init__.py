"""The command line. This module is its front page, which needs neither NumPy nor any plugin."""

import atexit
import gc
import sys

import click

from projkit._names import COMMANDS, DISTRIBUTION


def group(commands: list[click.Command]) -> click.Group:
    """The ``projkit`` command, with these subcommands."""
    top = click.Group(
        "projkit",
        commands,
        help="Solve hard feasibility problems by constraint projections. To see it work, run "
        "`projkit demo`. Plugins add that and other commands, which `projkit plugins` lists.",
        epilog="Exit codes: 0 done, 1 not solved, 2 bad input or usage, 70 a bug, 130 interrupted.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    return click.version_option(package_name=DISTRIBUTION, prog_name="projkit")(top)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit."""
    if (sys.argv[1:] if arguments is None else arguments) in (["--help"], ["-h"], ["--version"]):
        outline = [click.Command(name, short_help=text) for name, text in COMMANDS.items()]
        group(outline).main(arguments, "projkit")
    if arguments is None:
        # Importing numba makes a great many objects that are never garbage. The collector's
        # passes over them, above all at exit, would take a third of a short command's time.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    from projkit._cli.running import run

    run(arguments)
