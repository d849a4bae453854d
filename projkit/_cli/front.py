"""The ``projkit`` command itself, which needs neither NumPy nor any plugin."""

import click

from projkit._base.names import DISTRIBUTION


def group(commands: list[click.Command]) -> click.Group:
    """Return the ``projkit`` command, with these subcommands."""
    top = click.Group(
        "projkit",
        commands,
        help="Solve hard feasibility problems by constraint projections. To see it work, run "
        "`projkit demo`. Plugins add that and other commands, which `projkit plugins` lists.",
        epilog="Exit codes: 0 done, 1 not solved, 2 bad input or usage, 70 a bug, 130 interrupted.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    return click.version_option(package_name=DISTRIBUTION, prog_name="projkit")(top)
