"""The hooks through which plugins register things. Each is called once, at set-up."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Protocol

import pluggy

if TYPE_CHECKING:
    import click

    from projkit._model.constraint import Constraint
    from projkit._model.iterator import Iterator
    from projkit._model.method import Method
    from projkit._plugins.problem_type import ProblemType
    from projkit._plugins.published import Table
    from projkit._plugins.suite import Suite

hookspec = pluggy.HookspecMarker("projkit")
hookimpl = pluggy.HookimplMarker("projkit")
"""The decorator that marks a plugin's hooks."""


class Hooks(Protocol):
    """A plugin is a module with any of these functions."""

    @hookspec
    def projkit_problems(self) -> "Iterable[type[ProblemType]]":
        """Problem types, for ``solve``, ``generate``, ``compare`` and ``tune``."""

    @hookspec
    def projkit_constraints(self) -> "Iterable[type[Constraint]]":
        """Constraint classes, for others to find by name."""

    @hookspec
    def projkit_iterators(self) -> "Iterable[type[Iterator]]":
        """Iterator classes, for ``--iterator``."""

    @hookspec
    def projkit_methods(self) -> "Iterable[type[Method]]":
        """Method classes, for ``--method`` and for an ``auto`` search."""

    @hookspec
    def projkit_tables(self) -> "Iterable[Table]":
        """Published results, for ``projkit reproduce``."""

    @hookspec
    def projkit_suites(self) -> "Iterable[Suite]":
        """Sets of instances, for ``projkit suite``."""

    @hookspec
    def projkit_commands(self) -> "Iterable[click.Command]":
        """Further commands."""
