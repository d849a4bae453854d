"""Checkpoints: a zip of plain arrays and one JSON header."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from projkit._base.arrays import under, within
from projkit._base.errors import InputError
from projkit._base.types import Array, PathLike
from projkit._base.versions import versions
from projkit._io.files.reading import checked_document
from projkit._io.files.writing import check_writable, replacing
from projkit._model.method import PROJECTIONS
from projkit._plugins.code import CodeWalk, code_parts
from projkit._plugins.fingerprints import NO_CODE, exact_hash, problem_signature
from projkit._plugins.host import load_plugins
from projkit._plugins.instance import (
    Instance,
    Solvable,
    former_options,
    options_of,
    outputs_of,
    with_outputs,
)
from projkit._plugins.options import output_fields
from projkit._search.plan import NEVER, Plan
from projkit._search.search import Effort, Search
from projkit._solve.budget import DEFAULT_SECONDS
from projkit._solve.request import Request, method_classes

FORMAT = 5


class Saver:
    """Writes the checkpoints of one search."""

    def __init__(self, path: PathLike, request: Request, search: Search, limit: int | None) -> None:
        self._path, problem = path, request.problem
        outputs = outputs_of(problem.kind) if isinstance(problem, Instance) else {}
        check_writable(path, inputs=outputs.values())
        stored = with_outputs(problem, {})
        instance = stored if isinstance(stored, Instance) else None
        header = {
            "format": FORMAT,
            "kind": "checkpoint",
            "versions": versions(),
            "problem": instance and instance.kind.name,
            "options": instance and options_of(instance.kind),
            "signature": problem_signature({None: problem}),
            "code": proofs_code(problem, search.plan),
            **search.plan.document(),
            "solutions": search.wanted,
            "max_iterations": limit,
            "check_time": request.check_unique and (request.check_time or DEFAULT_SECONDS),
        }
        self._fixed = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
        self._fixed |= under("data/", instance.data if instance else {})
        self._fixed |= under("guess/", search.plan.guess)

    def save(self, search: Search) -> None:
        with replacing(self._path) as file:
            np.savez(file, allow_pickle=False, **self._fixed, **under("search/", search.state()))


def proofs_code(problem: Solvable, plan: Plan) -> str:
    """The hash of what the user wrote, on which a search's proofs rest. Projections prove nothing.

    Formats before 5 have another hash, so their proofs about a user's problem are made again.
    """
    classes = method_classes(plan)
    if plan.method == PROJECTIONS or not code_parts(CodeWalk(), problem, classes):
        return NO_CODE
    return exact_hash(problem, classes)


def refuse_existing(path: PathLike) -> None:
    """A new search must not wipe out an old one."""
    if Path(path).is_file() and Path(path).stat().st_size:
        raise InputError(f"{path} already exists; resume it, remove it, or choose another name")


@attrs.frozen
class Saved:
    """A checkpoint's contents."""

    header: dict[str, Any]
    data: dict[str, Array]
    state: dict[str, Array]
    guess: dict[str, Array]


def load(path: PathLike) -> Saved:
    """Read a whole checkpoint. The zip's checksums catch damage."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise ValueError("a checksum is wrong")
        with np.load(path, allow_pickle=False) as members:
            arrays = dict(members)
        document = json.loads(arrays["header"].tobytes())
    except Exception as error:  # Damage surfaces as anything from KeyError to zlib.error.
        raise damaged(path, error) from None
    header = checked_document(document, path, "checkpoint", FORMAT)
    data, state, guess = (within(arrays, folder) for folder in ("data/", "search/", "guess/"))
    return Saved(header, data, _upgraded(state), guess)


def _upgraded(state: dict[str, Array]) -> dict[str, Array]:
    """A search's state, with whatever an earlier format lacks."""
    lacking = {
        "level": 0,
        "improvements": 0,
        "earlier": Effort(),
        "sharing": (0, NEVER),
        "settled": (),
        "offers/places": (),
        "offers/methods": (),
        # Before format 3, flags said that the present estimates were an answer, or due a check.
        "check_latest": state.get("solved") or state.get("owes_check") or False,
    }
    return {name: np.array(value) for name, value in lacking.items()} | state


def damaged(path: PathLike, error: Exception) -> InputError:
    return InputError(f"{path}: this checkpoint is damaged, or is not a checkpoint ({error})")


def saved_instance(checkpoint: PathLike, outputs: Mapping[str, str] = {}) -> Instance:
    """The instance that a checkpoint holds. Its options that write files come from ``outputs``."""
    saved = load(checkpoint)
    if saved.header.get("problem") is None:
        raise InputError(f"{checkpoint} was saved from Python; pass its problem to projkit.resume")
    kind = load_plugins().problem(saved.header["problem"])
    chosen = {field.name: outputs.get(field.name) for field in output_fields(kind)}
    for name in outputs.keys() - chosen.keys():
        raise InputError(f"{checkpoint} holds the problem {kind.name!r}, which writes no {name!r}")
    return Instance(kind(**former_options(kind) | saved.header["options"] | chosen), saved.data)
