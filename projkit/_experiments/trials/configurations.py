"""The configurations of a comparison: each combination of method, iterator and settings."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from projkit._base.errors import InputError, unknown
from projkit._base.types import Settings
from projkit._display.report import settings_text
from projkit._model.formulation import Formulation
from projkit._model.iterator import Iterator, fields, not_an_iterator
from projkit._model.method import AUTO, PROJECTIONS
from projkit._plugins.instance import Solvable, formulations_of
from projkit._search.plan import OF_ITERATOR, Plan, field_for
from projkit._solve.request import IteratorChoice, MethodChoice, Request, check_applies


class Configuration(NamedTuple):
    """One combination. A method without projections has no iterator."""

    method: MethodChoice
    iterator: IteratorChoice | None
    settings: Settings
    polish: bool | None = None  # By default only `auto` has it, so that iterators are seen alone.

    def plan(self, problem: Solvable, seed: int, plain: bool, backend: str) -> Plan:
        """Return this configuration's plan for one instance."""
        own = {} if self.iterator is None else {"plain": plain, "backend": backend}
        polish = self.method == AUTO and not plain if self.polish is None else self.polish
        return Request.among(
            self._asdict(), problem=problem, seed=seed, polish=polish, **own
        ).plan()

    def applies_to(self, problems: Sequence[Solvable]) -> list[bool]:
        """Return whether its method suits each instance. Raise `InputError` if it suits none."""
        if self.iterator is not None:
            return [True] * len(problems)
        refusals: list[InputError | None] = []
        for problem in problems:
            try:
                check_applies(problem, self.method)
                refusals.append(None)
            except InputError as refusal:
                refusals.append(refusal)
        if refusals[0] and all(refusals):
            raise refusals[0]
        return [refusal is None for refusal in refusals]

    def fitted(self, problem: Solvable) -> "Configuration":
        """Return the configuration without the settings that only other instances have."""
        if self.iterator is None or not self.settings:
            return self
        problems, own = formulations_of(problem), fields(self.iterator)
        names = {*own, *(name for each in problems for name in each.setting_names)}
        if not any(each.concurs for each in problems):
            names -= {"adapt", "idle"}
        kept = {k: v for k, v in self.settings.items() if k.removeprefix(OF_ITERATOR) in names}
        return self._replace(settings=kept)

    def changed(self, settings: Settings) -> "Configuration":
        return self._replace(settings={**self.settings, **settings})

    def chosen(self) -> Settings:
        """Return whatever was set, in the settings or in the iterator itself."""
        iterator = self.iterator
        own = {} if iterator is None or isinstance(iterator, type) else fields(iterator)
        values = {
            k: getattr(iterator, k)
            for k, f in own.items()
            if getattr(iterator, k) != f.default or k == "beta"
        }
        return {**values, **self.settings}

    def label(self, names_method: bool) -> str:
        """Return a name made of the method, the iterator, and whatever was set."""
        method = self.method if isinstance(self.method, str) else self.method.name
        if self.iterator is None:
            return method
        name = f"{self.iterator.name} {settings_text(self.chosen())}".strip()
        return f"{method} {name}" if names_method else name


def configurations_of(
    problems: Sequence[Formulation],
    methods: Iterable[MethodChoice],
    iterators: IteratorChoice | Iterable[IteratorChoice],
    settings: Settings,
) -> list[Configuration]:
    """Return all the combinations. Raise `InputError` if there is none."""
    combinations, found = _combinations(problems, iterators, settings), list[Configuration]()
    for method in methods:
        if method in (AUTO, PROJECTIONS):
            found += [Configuration(method, *combination) for combination in combinations]
        else:
            found.append(Configuration(method, None, {}))
    if not found:
        raise InputError("there is nothing to compare")
    return found


def labels_of(every: Sequence[Configuration]) -> tuple[str, ...]:
    """Return a distinct name for each configuration."""
    labels = [each.label(any(other.method != PROJECTIONS for other in every)) for each in every]
    return tuple(
        f"{label} #{index}" if labels.count(label) > 1 else label
        for index, label in enumerate(labels, 1)
    )


def _combinations(
    problems: Sequence[Formulation],
    iterators: IteratorChoice | Iterable[IteratorChoice],
    settings: Settings,
) -> list[tuple[IteratorChoice, Settings]]:
    layered = {name for p in problems for name, count in p.layers.items() if count > 1}

    given = list(iterators) if isinstance(iterators, Iterable) else [iterators]
    if strays := [each for each in given if not isinstance(each, type | Iterator)]:
        raise not_an_iterator(strays[0])

    known = {"beta", *(name for each in given for name in fields(each))}
    known |= {name for problem in problems for name in problem.setting_names}
    for name in settings:
        if name.removeprefix(OF_ITERATOR) not in known:
            raise unknown("setting", name, known)

    def choices(name: str, value: Any, iterator: IteratorChoice) -> list[Any]:
        field = fields(iterator).get(field_for(name, iterator, problems) or "")
        if isinstance(value, tuple) and (
            name in layered or (field and isinstance(field.default, tuple))
        ):
            return [value]  # One value, with several parts.
        return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]

    def applies(name: str, iterator: IteratorChoice) -> bool:
        """Return whether to sweep a setting. A field is swept only for iterators that have it."""
        if name == "beta":
            return name in fields(iterator)
        having = [each for each in given if field_for(name, each, problems)]
        return not having or any(each is iterator for each in having)

    requests: list[tuple[IteratorChoice, Settings]] = []
    for iterator in given:
        grid = {k: choices(k, v, iterator) for k, v in settings.items() if applies(k, iterator)}
        for values in itertools.product(*grid.values()):
            requests.append((iterator, dict(zip(grid, values, strict=True))))
    return requests
