"""The commands for many searches: ``compare``, ``suite``, ``tune`` and ``reproduce``."""

import shlex
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click
import numpy as np

import projkit as pk
from projkit._base.errors import InputError
from projkit._base.types import Settings
from projkit._cli import options
from projkit._cli.answers import write
from projkit._cli.options import Values
from projkit._cli.problems import for_each_problem
from projkit._cli.solving import warmed
from projkit._cli.terminal import (
    INTERRUPTED,
    deliver,
    echo,
    echo_json,
    interruptibly,
    stoppable,
    trials_line,
)
from projkit._display.progress import status_line
from projkit._experiments.trials.cases import joined, suite_named
from projkit._io.files.in_use import note_options
from projkit._model.iterator import Iterator
from projkit._model.method import PROJECTIONS
from projkit._parallel.process import cores
from projkit._plugins.contents import contents
from projkit._plugins.host import Plugins
from projkit._plugins.instance import Instance, planted
from projkit._plugins.problem_type import ProblemType
from projkit._solve.request import Request
from projkit.plots._sweeps import swept

_RUN = "seed", "jobs", "scheduler", "json"

Outcome = TypeVar("Outcome")
Step = Callable[[], object]


def commands(plugins: Plugins) -> list[click.Command]:
    def comparing(kind: type[ProblemType], trials: str, **helps: str) -> list[click.Parameter]:
        return [
            options.method(plugins, PROJECTIONS, lists=True),
            *options.scheme(plugins, kind, lists=True),
            click.Option(
                ["--trials"], type=int, help=f"For each combination.  [default: {trials}]"
            ),
            *options.shared(
                *_RUN,
                *("max-iterations", "time-limit", "plain", "settings", "backend", "csv"),
                polish="Finish candidates by a descent. By default only the method auto does.",
                checkpoint="Keep each trial in this file. The same command goes on from there.",
                **helps,
            ),
        ]

    def compare_options(kind: type[ProblemType]) -> list[click.Parameter]:
        each = "Take each file as an instance of its own, and rank the schemes over them."
        plot = "Draw the fraction solved, a heat map of two settings, or with --each the profiles."
        own = options.files(), click.Option(["--each"], is_flag=True, help=each)
        return [*own, *comparing(kind, "20", plot=plot)]

    suite_options = [
        click.Argument(["names"], nargs=-1),
        click.Option(
            ["--tune"],
            type=int,
            metavar="N",
            help="First try N settings of each iterator on each family, on other instances.",
        ),
        *comparing(
            ProblemType,  # type: ignore[type-abstract]
            "the suite's",
            plot="Draw the performance profiles and the scaling, as PNG, SVG or PDF.",
            jobs="How many local cores; all by default.",
            time_limit="The same in time. The suite sets whichever is left out.",
        ),
    ]
    suites = f"{_suite.__doc__}\n\nNAMES: {', '.join(plugins.suites)}. The default is standard."

    def tune_options(kind: type[ProblemType]) -> list[click.Parameter]:
        alike = "Tune on planted instances shaped like the files, not on the files themselves."
        return [
            options.files(required=False),
            click.Option(["--planted"], is_flag=True, help=alike),
            *options.scheme(plugins, kind),
            *options.shared(
                *(*_RUN, "plain"),
                time_limit="For the whole of the tuning.  [default: 60]",
                max_iterations="The most for one trial.",
                out="Write a file for --settings.",
            ),
        ]

    reproduce_options = [
        click.Argument(["tables"], nargs=-1),
        click.Option(
            ["--data"], type=click.Path(path_type=Path), help="The original instances' folder."
        ),
        click.Option(["--full"], is_flag=True, help="Run the slow rows too, which takes hours."),
        click.Option(
            ["--trials"], type=int, help="For each row, in place of the published number."
        ),
        *options.shared("seed", "scheduler", "json", jobs="How many local cores; all by default."),
    ]
    tables = f"Rerun published tables of results.\n\nTABLES: {', '.join(plugins.tables)}."
    return [
        for_each_problem("compare", plugins, _compare, "solve", compare_options),
        click.Command(
            "suite", callback=partial(_suite, plugins), params=suite_options, help=suites
        ),
        for_each_problem("tune", plugins, _tune, None, tune_options),
        click.Command("reproduce", callback=_reproduce, params=reproduce_options, help=tables),
    ]


def _print(outcome: "pk.Comparison | pk.Tuning | pk.Reproduction", as_json: bool) -> None:
    echo_json(outcome.to_dict()) if as_json else echo(str(outcome))


def _run(experiment: Callable[[], Outcome], steps: Callable[[Outcome], list[Step]]) -> Outcome:
    """Run an experiment and deliver its outcome, or after an error as much as had finished."""
    with stoppable():
        try:
            outcome = experiment()
        except Exception as error:
            if "finished" in vars(error):
                with suppress(Exception):  # The first error is the one to report.
                    deliver(*steps(vars(error)["finished"]))
            raise
        deliver(*steps(outcome))
    return outcome


def _interrupted() -> None:
    echo("Interrupted during set-up.", err=True)


def _compare(plugins: Plugins, kind: ProblemType, values: Values) -> int:
    """Compare methods, iterators and settings over the same seeded trials."""
    options.check_outputs(values, kind)

    def set_up(iterator: type[Iterator]) -> Instance | dict[str, Instance]:
        if values["each"]:
            files = {str(path): contents(kind, [path]) for path in values["files"]}
            return {
                f"{path}, {name}" if len(found) > 1 else path: Instance(kind, data)
                for path, found in files.items()
                for name, data in found.items()
            }
        if len(instances := options.instances_of(kind, values)) > 1:
            return instances
        (instance,) = instances.values()
        warmed(Request(problem=instance, iterator=iterator, backend=values["backend"]))
        return instance

    return _compare_on(set_up, *options.chosen_lists(plugins, kind, values), values)


def _suite(plugins: Plugins, /, **values: Any) -> int:
    """Compare schemes on whole suites of instances, and rank them."""
    if values["tune"] and values["checkpoint"]:
        note_options({"tune": Path(f"{values['checkpoint']}.tuning")})
    options.check_outputs(values)
    if values["jobs"] is None and values["scheduler"] is None:
        values["jobs"] = cores()
    suite = joined([suite_named(name) for name in dict.fromkeys(values["names"] or ["standard"])])
    schemes = options.chosen_lists(plugins, None, values)
    return _compare_on(lambda _: suite, *schemes, values, values["tune"])


def _compare_on(
    set_up: Callable[[type[Iterator]], Any],
    iterators: list[type[Iterator]],
    settings: Settings,
    values: Values,
    tune: int | None = None,
) -> int:
    csv = values["csv"]
    if str(csv) == "-" and values["json"]:
        raise InputError("--json and --csv cannot both go to standard output")
    instance = interruptibly(lambda: set_up(iterators[0]), _interrupted)
    names = "trials seed max_iterations time_limit plain polish checkpoint jobs scheduler backend"
    request = {name: values[name] for name in names.split()}
    request["tune"] = tune
    request["method"] = [name.strip() for name in (values["method"] or PROJECTIONS).split(",")]

    def compare() -> "pk.Comparison":
        with trials_line() as callback:
            return pk.compare(instance, iterators, settings=settings, callback=callback, **request)

    def draw(outcome: "pk.Comparison") -> None:
        if values["plot"]:
            is_tall = isinstance(outcome, pk.Ranking) or len(settings.get("beta", ())) > 1
            size: tuple[float, float] = (11, 9) if is_tall else (10, 4.5)
            if len(swept(outcome)) == 2:
                size = (7.5, 6) if len(iterators) == 1 else (13, 5.5 if len(iterators) == 2 else 10)
            with pk.plots.saving(values["plot"], size) as figure:
                pk.plots.comparison(figure, outcome)

    def steps(outcome: "pk.Comparison") -> list[Step]:
        saving = [lambda: write(csv, outcome.to_csv())] if csv else []
        printing = [] if str(csv) == "-" else [lambda: _print(outcome, values["json"])]
        return [*saving, *printing, lambda: draw(outcome)]

    outcome = _run(compare, steps)
    if outcome.interrupted:
        echo("Interrupted: the rows hold only the trials that had finished.", err=True)
    return INTERRUPTED * outcome.interrupted


def _tune(plugins: Plugins, kind: ProblemType, values: Values) -> int:
    """Search for better settings, on files or on planted instances."""
    options.check_outputs(values, kind)
    iterator, fixed = options.chosen(plugins, kind, values)
    given = [*options.instances_of(kind, values).values()] if values["files"] else []
    own = given[0] if given else None
    shape = kind.shaped_like(own.data) if own else kind

    def plant(rng: "np.random.Generator") -> Instance:
        return Instance(shape, planted(shape, rng)[0])

    def draw(rng: "np.random.Generator") -> Instance:
        return given[rng.integers(len(given))]

    problem = plant if own is None or values["planted"] else draw if given[1:] else own

    def set_up() -> None:
        instance = own or plant(np.random.default_rng(0))
        warmed(Request(problem=instance, iterator=iterator, settings=fixed))

    interruptibly(set_up, _interrupted)
    names = "time_limit max_iterations seed plain jobs scheduler"
    request = {name: values[name] for name in names.split() if values[name] is not None}

    def tune() -> "pk.Tuning":
        with status_line("tuning"):
            return pk.tune(problem, iterator, settings=fixed, **request)

    def steps(outcome: "pk.Tuning") -> list[Step]:
        is_saved = values["out"] and not outcome.confirmation.interrupted
        saving = [lambda: outcome.save(values["out"])] if is_saved else []
        return [*saving, lambda: _print(outcome, values["json"])]

    tuning = _run(tune, steps)
    if tuning.confirmation.interrupted:
        echo("Interrupted: the winner is not confirmed, and no file was written.", err=True)
        return INTERRUPTED
    words = f"--settings {values['out']}" if values["out"] else _as_options(tuning, iterator)
    echo(f"To use the outcome, add: {words}", err=True)
    return 0


def _as_options(tuning: "pk.Tuning", iterator: type[Iterator]) -> str:
    """The options of ``solve`` that do what the tuning's settings file would."""
    words = ["--iterator", iterator.name]
    for name, value in tuning.settings.items():
        words += ["--set", f"{name}={':'.join(map(str, np.ravel(value).tolist()))}"]
    return shlex.join(words)


def _reproduce(tables: tuple[str, ...], json: bool, **request: Any) -> int:
    if request["jobs"] is None and request["scheduler"] is None:
        request["jobs"] = cores()

    def reproduce() -> "pk.Reproduction":
        with trials_line() as callback:
            return pk.reproduce(tables, callback=callback, **request)

    return INTERRUPTED * _run(reproduce, lambda done: [lambda: _print(done, json)]).interrupted
