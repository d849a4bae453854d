"""A new plugin, from the templates in this folder."""

import re
import shutil
from pathlib import Path
from string import Template

from projkit._base.errors import InputError
from projkit._base.names import DISTRIBUTION
from projkit._base.types import PathLike
from projkit._io.files.writing import write_errors
from projkit._plugins.host import load_plugins

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "plugin.py": "$package/__init__.py",
    "test_plugin.py": "tests/test_$package.py",
}


def new_plugin(name: str, parent: PathLike = ".") -> str:
    """Write a working plugin in the new folder ``parent/name``, and return its problem's name."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"a plugin's name is letters, digits and dashes, as my-puzzle; not {name!r}"
        )
    problem = name.lower().replace("_", "-").removeprefix("projkit-")
    if problem in load_plugins().problems or f"projkit-{problem}" == DISTRIBUTION:
        raise InputError(f"the name {problem!r} is taken; choose another")
    camel = problem.title().replace("-", "")
    words = {
        "name": problem,
        "package": "projkit_" + problem.replace("-", "_"),
        "Name": camel if camel[0].isalpha() else "My" + camel,
    }
    folder, templates = Path(parent, name), Path(__file__).parent
    if folder.exists() or folder.is_symlink():
        raise InputError(f"{folder} already exists; nothing was written")
    with write_errors(folder):
        folder.mkdir()
        try:
            for source, target in _FILES.items():
                path = folder / Template(target).substitute(words)
                path.parent.mkdir(exist_ok=True)
                text = (templates / f"{source}.in").read_text(encoding="utf-8")
                path.write_text(Template(text).substitute(words), encoding="utf-8")
        except OSError:
            shutil.rmtree(folder)
            raise
    return problem
