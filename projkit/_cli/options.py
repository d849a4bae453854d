"""The options that commands share, and those that they derive from a problem type."""

import glob
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import click

from projkit._base.errors import InputError
from projkit._cli.terminal import saying
from projkit._engine.choice import BACKENDS
from projkit._experiments.tuning.tuning import settings_document
from projkit._io.files.in_use import files_in_use, note_input, note_options
from projkit._io.files.writing import check_writable
from projkit._model.iterator import Iterator
from projkit._model.method import AUTO, PROJECTIONS
from projkit._plugins.contents import contents
from projkit._plugins.host import Plugins
from projkit._plugins.instance import Instance, outputs_of
from projkit._plugins.problem_type import ProblemType
from projkit._search.drawing import check_path

Values = dict[str, Any]
"""What click has parsed, by the name of the option."""

_FILE = click.Path(path_type=Path, readable=False)
# A setting reaches the callback under this prefix, so that a scale can have any name.
_SETTING = "setting_"

_WITH_FLAGS = {"beta": "The step.", "adapt": "How fast the constraints' weights adapt; 0 is off."}

_SHARED: dict[str, dict[str, Any]] = {
    "seed": {"type": int, "help": "Makes the run repeatable. Drawn and reported if left out."},
    "max-iterations": {
        "type": float,
        "metavar": "N",
        "help": "The budget of a search, such as 1e6.",
    },
    "time-limit": {"type": float, "metavar": "SECONDS", "help": "The same in time; 60 if neither."},
    "plain": {
        "is_flag": True,
        "help": "The paper's algorithm: one start, and stopping on the gap.",
    },
    "polish/--no-polish": {
        "default": None,
        "help": "Finish the candidates of a continuous problem by a descent. On unless --plain.",
    },
    "settings": {"type": _FILE, "help": "A file from `projkit tune`. Other options override it."},
    "start": {"type": _FILE, "help": "Begin from a stored solution, or a stored result's best."},
    "solutions": {"type": int, "metavar": "N", "help": "Look for this many distinct answers."},
    "check-unique": {
        "is_flag": True,
        "help": "Have a SAT solver decide whether there is another answer, or any at all.",
    },
    "check-time": {
        "type": float,
        "metavar": "SECONDS",
        "help": "The time for that; 60 by default.",
    },
    "jobs": {"type": int, "metavar": "N", "help": "Run on this many local cores."},
    "scheduler": {"metavar": "ADDRESS", "help": "Run on a Dask cluster."},
    "threads": {
        "type": int,
        "metavar": "N",
        "help": "The most for one large search; all by default.",
    },
    "backend": {
        "type": click.Choice(BACKENDS),
        "default": "auto",
        "help": "Precision, or NumPy. With stepwise, NumPy looks at every step: counts are exact.",
    },
    "checkpoint": {"type": _FILE, "help": "Save the search now and then, and when it stops."},
    "plot": {"type": _FILE, "help": "Draw the run, as PNG, SVG or PDF."},
    "out": {"type": _FILE, "help": "Write the solution to a file."},
    "csv": {
        "type": _FILE,
        "help": "Write a row for each trial to a file, or - for standard output.",
    },
    "json": {"is_flag": True, "help": "Print one JSON object."},
}


def shared(*names: str, **helps: str) -> list[click.Parameter]:
    """Shared options by name. A keyword names one too, and gives it its own help."""
    changes: dict[str, Values] = {name: {} for name in names} | {
        k.replace("_", "-"): {"help": v} for k, v in helps.items()
    }
    return [
        click.Option([f"--{name}"], **_SHARED[name] | changes[name.split("/")[0]])
        for name in _SHARED
        if name.split("/")[0] in changes
    ]


def files(*, required: bool = True) -> click.Parameter:
    return click.Argument(["files"], nargs=-1, required=required, type=_FILE)


def scheme(
    plugins: Plugins, kind: type[ProblemType], *, lists: bool = False
) -> list[click.Parameter]:
    """The options for the iterator and the settings."""
    more = ",..." * lists
    names = ", ".join(plugins.iterators)
    text = f"{names}; any as NAME-swapped; or stages, as hio:200+alternating:50.  [default: rrr]"
    options = [click.Option(["--iterator"], metavar="NAME" + more, help=text)]
    for name, text in (_WITH_FLAGS | dict(kind.scales)).items():
        options.append(click.Option([flag(name), _SETTING + name], metavar="X" + more, help=text))
    text = "Any setting: idle, decay, an iterator's field, a scale or a port. It may be repeated."
    return [*options, click.Option(["--set"], metavar="NAME=X" + more, multiple=True, help=text)]


def method(plugins: Plugins, default: str, *, lists: bool = False) -> click.Parameter:
    names = ", ".join([AUTO, PROJECTIONS, *plugins.methods])
    metavar = "NAME" + ",..." * lists
    return click.Option(["--method"], metavar=metavar, help=f"{names}.  [default: {default}]")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def instances_of(kind: ProblemType, values: Values) -> dict[str, Instance]:
    """The instances in the files, by name."""
    with saying("Reading the input.", time.monotonic()):
        return {name: Instance(kind, d) for name, d in contents(kind, values["files"]).items()}


def chosen_lists(
    plugins: Plugins, kind: ProblemType | None, values: Values
) -> tuple[list[type[Iterator]], dict[str, list[Any]]]:
    """The iterators, and the values of each setting, from the options over the settings file.

    A suite has no one ``kind``.
    """
    scales = kind.scales if kind else {}
    stored: Mapping[str, Any] = {"settings": {}}
    if path := values.get("settings"):
        stored = settings_document(path)
        if kind and stored.get("problem") not in (None, kind.name):
            raise InputError(f"{path} has settings for {stored['problem']!r}, not {kind.name!r}")
    settings = {name: [value] for name, value in stored["settings"].items()}
    if settings.keys() & set(scales) and "idle" not in scales:
        settings.setdefault("idle", [1.0])  # Scales that were tuned without it suit no other.
    for name in (*_WITH_FLAGS, *scales):
        if (given := values[_SETTING + name]) is not None:
            settings[name] = [_setting(name, text) for text in given.split(",")]
    for assignment in values["set"] or ():
        name, _, given = (part.strip() for part in assignment.partition("="))
        if not (name and given):
            raise InputError(f"--set takes NAME=VALUE, such as mu=0.3, not {assignment!r}")
        settings[name] = [_any_value(text.strip()) for text in given.split(",")]
    names = str(values["iterator"] or stored.get("iterator") or "rrr").split(",")
    return [plugins.iterator(name.strip()) for name in names], settings


def chosen(plugins: Plugins, kind: ProblemType, values: Values) -> tuple[type[Iterator], Values]:
    """The one iterator, and the one value of each setting."""
    iterators, settings = chosen_lists(plugins, kind, values)
    for name, choices in {"iterator": iterators, **settings}.items():
        if len(choices) > 1:
            has_flag = name in ("iterator", *_WITH_FLAGS, *kind.scales)
            raise InputError(
                f"{flag(name) if has_flag else name} takes one value, such as 0.5; "
                "only `compare` takes a list"
            )
    return iterators[0], {name: choices[0] for name, choices in settings.items()}


def _setting(name: str, text: str) -> float | tuple[float, ...]:
    try:
        return tuple(map(float, text.split(":"))) if ":" in text else float(text)
    except ValueError:
        raise InputError(f"{flag(name)} must be a number, not {text!r}") from None


def _any_value(text: str) -> object:
    """A number if it is one, or else True, False or the text, for the setting's owner to judge."""
    try:
        return _setting("set", text)
    except InputError:
        return {"true": True, "false": False}.get(text.lower(), text)


def check_outputs(values: Values, kind: ProblemType | None = None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    inputs = [*values.get("files", ()), *filter(None, map(values.get, ("settings", "start")))]
    if sum(str(path) in ("-", "/dev/stdin") for path in inputs) > 1:
        raise InputError("standard input can be read only once")
    for path in inputs:
        note_input(path)
    own = {name: values.get(name) for name in ("checkpoint", "plot", "csv", "out")}
    outputs = {name: path for name, path in own.items() if path and str(path) != "-"}
    if kind:
        outputs |= outputs_of(kind)
        note_options({f.name: getattr(kind, f.name) for f in attrs.fields(type(kind))})
    note_options(outputs)
    for name, path in reversed(outputs.items()):
        count = (values.get("solutions") or 1) if name == "out" else 1
        for output in [path, *_numbered_among(path, count, files_in_use())]:
            check_writable(output, option=name)
    if values.get("plot"):
        check_path(values["plot"])


def numbered(out: Path, number: int) -> Path:
    """Where a further answer goes."""
    return out.with_stem(f"{out.stem}-{number}")


def _numbered_among(out: Path, count: int, taken: list[Path]) -> list[Path]:
    """The files of answers 2 to ``count`` that exist or may be ``taken``. The count can be huge."""
    paths = [*taken, *out.parent.glob(f"{glob.escape(out.stem)}-*")] if count > 1 else []
    endings = {path.stem.rpartition("-")[2] for path in paths}
    return [numbered(out, int(n)) for n in endings if n.isdecimal() and 2 <= int(n) <= count]
