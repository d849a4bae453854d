"""The commands about plugins: ``plugins`` and ``new-plugin``."""

import re
import shutil
from pathlib import Path
from string import Template

import click

from projkit._cli import options
from projkit._cli.terminal import echo_json
from projkit._errors import InputError
from projkit._files import write_errors
from projkit._host import CATEGORIES, Plugins
from projkit._version import DISTRIBUTION

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "plugin.py": "$package/__init__.py",
    "test_plugin.py": "tests/test_$package.py",
}


def commands(plugins: Plugins) -> list[click.Command]:
    def listing(json: bool) -> None:
        """List what the installed plugins provide, and what is wrong with any."""
        if not json:
            click.echo(_listing(plugins))
            return
        names = {category: list(getattr(plugins, category)) for category in CATEGORIES}
        failed = [{"name": name, "error": error} for name, error in plugins.failed.items()]
        echo_json({"format": 1, **names, "failed": failed})

    def new_plugin(name: str) -> None:
        """Write the folder ./NAME: a working plugin, to install and make your own."""
        _write_plugin(name, plugins)

    return [
        click.Command(
            "plugins", callback=listing, params=options.shared("json"), help=listing.__doc__
        ),
        click.Command(
            "new-plugin",
            callback=new_plugin,
            params=[click.Argument(["name"])],
            help=new_plugin.__doc__,
        ),
    ]


def _listing(plugins: Plugins) -> str:
    lines = []
    for provider in dict.fromkeys(plugins.providers.values()):
        lines.append(provider)
        for category in CATEGORIES:
            names = [
                n for n in getattr(plugins, category) if plugins.providers[category, n] == provider
            ]
            if names:
                head = f"  {category:13}"
                lines.append(click.wrap_text(", ".join(names), 90, head, " " * len(head)))
    lines += [f"{name}\n  LEFT OUT     {error}" for name, error in plugins.failed.items()]
    return "\n".join(lines)


def _write_plugin(name: str, plugins: Plugins) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"a plugin's name is letters, digits and dashes, as my-puzzle; not {name!r}"
        )
    problem = name.lower().replace("_", "-").removeprefix("projkit-")
    if problem in plugins.problems or f"projkit-{problem}" == DISTRIBUTION:
        raise InputError(f"the name {problem!r} is taken; choose another")
    camel = problem.title().replace("-", "")
    words = {
        "name": problem,
        "package": "projkit_" + problem.replace("-", "_"),
        "Name": camel if camel[0].isalpha() else "My" + camel,
    }
    folder, templates = Path(name), Path(__file__).with_name("template")
    if folder.exists() or folder.is_symlink():
        raise InputError(f"{name} already exists; nothing was written")
    with write_errors(name):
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
    click.echo(
        f"Wrote {name}/. Try it:\n\n"
        f"  pip install -e './{name}[test]'\n"
        f"  projkit generate {problem} --seed 1 --out instance.txt\n"
        f"  projkit solve {problem} instance.txt\n"
        f"  pytest {name}"
    )
