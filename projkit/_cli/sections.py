"""Commands whose ``--help`` lists their options under headings."""

from typing import Any

import click

PROBLEM, BUDGET, SEARCH, OUTPUT = SECTIONS = "Problem", "Budget", "Search", "Output"


class Option(click.Option):
    """An option that is listed in one of the ``SECTIONS``."""

    def __init__(self, section: str, *names: str, **attributes: Any) -> None:
        super().__init__(names, **attributes)
        self.section = section


class Command(click.Command):
    """A command with a heading for each section. ``--help`` itself comes last."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [p for p in self.get_params(ctx) if isinstance(p, click.Option)]
        for section in SECTIONS:
            own = [p for p in options if getattr(p, "section", OUTPUT) == section]
            if lines := [line for p in own if (line := p.get_help_record(ctx))]:
                with formatter.section(section):
                    formatter.write_dl(lines)
