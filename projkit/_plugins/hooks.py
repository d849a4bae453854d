"""The hooks through which plugins register things, and the checks on what they return."""

import difflib
import inspect
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

import click
import pluggy

from projkit._base.checks import undecorated
from projkit._model.constraints.constraint import Constraint
from projkit._model.problems.formulation import DECAY, SEARCH_SETTINGS
from projkit._model.problems.method import AUTO, PROJECTIONS, Method
from projkit._plugins.problem_type import ProblemType
from projkit._plugins.published import Table
from projkit._plugins.suite import Suite
from projkit._schemes import iterator

hookspec = pluggy.HookspecMarker("projkit")
hookimpl = pluggy.HookimplMarker("projkit")
"""The decorator that marks a plugin's hooks."""


class Hooks(Protocol):
    """A plugin is a module with any of these functions. Each is called once, at set-up."""

    @hookspec
    def projkit_problems(self) -> Iterable[type[ProblemType]]:
        """Return problem types, for ``solve``, ``generate``, ``compare`` and ``tune``."""

    @hookspec
    def projkit_constraints(self) -> Iterable[type[Constraint]]:
        """Return constraint classes, for others to find by name."""

    @hookspec
    def projkit_iterators(self) -> Iterable[type[iterator.Iterator]]:
        """Return iterator classes, for ``--iterator``."""

    @hookspec
    def projkit_methods(self) -> Iterable[type[Method]]:
        """Return method classes, for ``--method`` and for an ``auto`` search."""

    @hookspec
    def projkit_tables(self) -> Iterable[Table]:
        """Return published results, for ``projkit reproduce``."""

    @hookspec
    def projkit_suites(self) -> Iterable[Suite]:
        """Return sets of instances, for ``projkit suite``."""

    @hookspec
    def projkit_commands(self) -> Iterable[click.Command]:
        """Return further commands."""


CATEGORIES: dict[str, type] = {
    "problems": ProblemType,
    "constraints": Constraint,
    "iterators": iterator.Iterator,
    "methods": Method,
    "tables": Table,
    "suites": Suite,
    "commands": click.Command,
}
_HOOKS = {f"projkit_{category}": category for category in CATEGORIES}


class UnsoundError(Exception):
    """A plugin loaded, but what it offers cannot be used."""


def registrations_of(plugin: object) -> dict[tuple[str, str], Any]:
    """Return what a plugin registers, by category and name. Raise `UnsoundError` if it is unfit."""
    registrations: dict[tuple[str, str], Any] = {}
    for hook, implementation in _implementations(plugin):
        category, items = _HOOKS[hook], implementation.function()
        if items is not None and not isinstance(items, Iterable):
            raise UnsoundError(f"{hook} must return a list, not {items!r}")
        for item in () if items is None else items:
            name = _name(category, item)
            if registrations.setdefault((category, name), item) is not item:
                raise UnsoundError(f"{hook} gives the name {name!r} twice")
    return registrations


def _implementations(plugin: object) -> Iterator[tuple[str, pluggy.HookImpl]]:
    """Yield the plugin's hooks. It has a manager of its own, so it can spoil no other."""
    manager = pluggy.PluginManager("projkit")
    manager.add_hookspecs(Hooks)
    manager.register(plugin)
    marked = {c.name: c.get_hookimpls() for c in manager.get_hookcallers(plugin) or ()}
    for name, implementations in marked.items():
        if name not in _HOOKS and not any(each.optionalhook for each in implementations):
            (guess,) = difflib.get_close_matches(name, _HOOKS, n=1, cutoff=0)
            raise UnsoundError(f"there is no hook {name!r}; did you mean {guess!r}?")
    for name in _HOOKS:
        if hasattr(plugin, name) and name not in marked:
            raise UnsoundError(f"{name} lacks the decorator @projkit.hookimpl")
    if not marked:
        raise UnsoundError(f"it has none of the hooks {', '.join(_HOOKS)}")
    for name in _HOOKS:
        for implementation in reversed(marked.get(name, [])):  # In pluggy's order of calling.
            if not (implementation.wrapper or implementation.hookwrapper):
                yield name, implementation


def _name(category: str, item: Any) -> str:
    """Return the name that ``item`` has. Raise `UnsoundError` if it is unfit for its category."""
    base = CATEGORIES[category]
    if category in ("tables", "suites", "commands"):
        if not isinstance(item, base):
            raise UnsoundError(f"projkit_{category} returned {item!r}, not a {base.__name__}")
    elif not (isinstance(item, type) and issubclass(item, base)):
        raise UnsoundError(
            f"projkit_{category} returned {item!r}, not a subclass of {base.__name__}"
        )
    elif category != "methods" and undecorated(item):
        raise UnsoundError(f"{item.__name__} has fields, so it needs the decorator @attrs.frozen")
    elif inspect.isabstract(item):
        missing = ", ".join(sorted(vars(item)["__abstractmethods__"]))
        raise UnsoundError(f"{item.__name__} does not define {missing}")
    if category == "problems":
        _check_scales(item)
    name = item.__name__ if category == "constraints" else getattr(item, "name", None)
    if not isinstance(name, str):
        raise UnsoundError(f"{item!r} needs a line such as name = 'mine', with no annotation")
    if category == "methods" and name in (AUTO, PROJECTIONS):
        raise UnsoundError(f"{item.__name__} cannot take the name {name!r}")
    return name


def _check_scales(kind: type[ProblemType]) -> None:
    scales = kind.scales
    if not isinstance(scales, Mapping) or not all(
        isinstance(name, str) and name.isidentifier() for name in scales
    ):
        raise UnsoundError(
            f"the scales of {kind.__name__} must be a dict of names and their help, such as "
            f"{{'eta': 'The scale of the outputs.'}}, not {scales!r}"
        )
    for name in scales.keys() & {*SEARCH_SETTINGS, DECAY}:
        raise UnsoundError(f"{name} is a setting of the search; call the scale '{name}_scale'")
