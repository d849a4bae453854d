"""A subcommand for each problem type, with the options that its fields and scales declare."""

import inspect
import types
import typing
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import click

from projkit._base.errors import InputError
from projkit._cli.options import Values, flag
from projkit._cli.sections import BUDGET, OUTPUT, PROBLEM, SEARCH, Command, Option
from projkit._plugins.host import Plugins
from projkit._plugins.options import output_fields
from projkit._plugins.problem_type import ProblemType

# A field reaches the callback under this prefix, so that it can share a name with a run's option.
_FIELD = "field_"
# These mean the same in every problem type that has them.
_SECTIONS = {"memory_limit": BUDGET, "check_time": SEARCH, "check_unique": SEARCH}


def for_each_problem(
    name: str,
    plugins: Plugins,
    run: Callable[[Plugins, ProblemType, Values], int],
    purpose: str | None,
    parameters: Callable[[type[ProblemType]], Iterable[click.Parameter]],
) -> click.Group:
    """Return a command with a subcommand for each problem type, and ``run``'s docstring as help.

    It has the problem's options for this ``purpose``, or all of them for None.
    """

    def command(kind: type[ProblemType]) -> click.Command:
        fields = [
            field
            for field in attrs.fields(kind)
            if field.init and (purpose is None or field.metadata.get("only") in (None, purpose))
        ]
        # The memory limit, which every problem has, goes last.
        own = [_option(kind, field) for field in (*fields[1:], fields[0])]
        params, displaced = _without_repeats([*own, *parameters(kind)])

        def callback(**values: Any) -> int:
            given = {field.alias: values.pop(_FIELD + field.name) for field in fields}
            return run(plugins, _configured(kind, given), displaced | values)

        return Command(kind.name, callback=callback, params=params, help=inspect.getdoc(kind))

    commands = []
    for kind in plugins.problems.values():
        try:
            commands.append(command(kind))
        except Exception as error:  # What a plugin has declared spoils only its own command.
            commands.append(_broken(kind, error))
    return click.Group(name, commands, help=run.__doc__, subcommand_metavar="PROBLEM [ARGS]...")


def with_output_options(own: list[click.Parameter], plugins: Plugins) -> list[click.Parameter]:
    """Return a command's parameters, and every problem type's options that name an output."""
    theirs = [
        Option(OUTPUT, flag(f.name), _FIELD + f.name, metavar="FILE", help=f.metadata["help"])
        for kind in plugins.problems.values()
        for f in output_fields(kind)
    ]
    return _without_repeats([*own, *theirs])[0]


def given_outputs(values: Values) -> dict[str, str]:
    """Return the values of the options that `with_output_options` added, if they were given."""
    return {k.removeprefix(_FIELD): v for k, v in values.items() if k.startswith(_FIELD) and v}


def _broken(kind: type[ProblemType], error: Exception) -> click.Command:
    def explain(arguments: object) -> None:
        raise InputError(f"the options of {kind.name!r} are unusable ({error!r}); tell its author")

    return click.Command(
        kind.name,
        callback=explain,
        params=[click.Argument(["arguments"], nargs=-1)],
        context_settings={"ignore_unknown_options": True},
    )


def _without_repeats(params: list[click.Parameter]) -> tuple[list[click.Parameter], Values]:
    """Return the parameters whose flags no earlier one has, and the defaults of the rest by name.

    The problem's come first, so its option wins over a run's of the same name.
    """
    kept, displaced, flags = [], {}, set[str]()
    for param in params:
        if flags.isdisjoint(own := [*param.opts, *param.secondary_opts]):
            kept.append(param)
            flags.update(own)
        else:
            displaced[str(param.name)] = param.to_info_dict()["default"]
    return kept, displaced


def _option(kind: type[ProblemType], field: Any) -> click.Option:
    parsed = str if field.converter else _type_of(kind, field)
    text, spelling, name = field.metadata.get("help", ""), flag(field.name), _FIELD + field.name
    section = OUTPUT if field.metadata.get("writes") else _SECTIONS.get(field.name, PROBLEM)
    if parsed is bool:
        is_on = field.default is True
        spelling += f"/--no-{spelling[2:]}" if is_on else ""
        return Option(section, spelling, name, is_flag=True, default=is_on, help=text)
    if isinstance(field.default, str | int | float):
        text += f"  [default: {field.default}]"
    required, metavar = field.default is attrs.NOTHING, field.metadata.get("metavar")
    return Option(
        section, spelling, name, type=parsed, required=required, metavar=metavar, help=text
    )


def _type_of(kind: type[ProblemType], field: Any) -> type:
    """Return ``bool``, ``int`` or ``float`` if the field is that, perhaps or None; else ``str``."""
    hint = type(field.default) if field.type is None else _resolved(kind, field)
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    members = typing.get_args(hint) if is_union else (hint,)
    choices = [each for each in members if each is not types.NoneType]
    return choices[0] if choices in ([bool], [int], [float]) else str


def _resolved(kind: type[ProblemType], field: Any) -> Any:
    """Return a field's annotation, which may be text, as the class that declared it meant it.

    Each is resolved alone, since another may name what was imported only for type checkers.
    """
    owner = next((c for c in kind.__mro__ if field.name in inspect.get_annotations(c)), kind)
    alone = type(
        "Alone", (), {"__annotations__": {"it": field.type}, "__module__": owner.__module__}
    )
    try:
        return typing.get_type_hints(alone)["it"]
    except (NameError, AttributeError, SyntaxError, TypeError):
        return str


def _configured(kind: type[ProblemType], given: Values) -> ProblemType:
    try:
        return kind(**{name: value for name, value in given.items() if value is not None})
    except ValueError as error:  # From the plugin's converters and validators.
        raise InputError(str(error.args[0] if error.args else error)) from None
