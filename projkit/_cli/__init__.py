"""The command line. This module is its front page, which needs neither NumPy nor any plugin."""

import atexit
import gc
import sys

import click

SUMMARIES = {
    "solve": "Search for a solution, and verify it.",
    "generate": "Plant an instance, and say what was planted.",
    "compare": "Compare iterators and settings over the same trials.",
    "tune": "Search for better settings.",
    "resume": "Go on from a checkpoint.",
    "reproduce": "Rerun published tables of results.",
    "export": "Write an instance in another solver's format.",
    "plugins": "List what the installed plugins provide.",
    "new-plugin": "Write a working plugin to start from.",
}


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
    return click.version_option(package_name="projkit-rrr", prog_name="projkit")(top)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit."""
    if (sys.argv[1:] if arguments is None else arguments) in (["--help"], ["-h"], ["--version"]):
        outline = [click.Command(name, short_help=text) for name, text in SUMMARIES.items()]
        group(outline).main(arguments, "projkit")
    # Importing numba makes a great many objects, and no garbage. Searching them for some, then
    # and at exit, would take a third of a short command's time.
    if arguments is None:
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    from projkit._cli.running import run

    run(arguments)
