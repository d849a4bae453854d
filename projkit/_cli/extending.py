"""The commands about plugins: ``plugins`` and ``new-plugin``."""

import click

from projkit._cli import options
from projkit._cli.terminal import echo_json
from projkit._plugins import scaffold
from projkit._plugins.hooks import CATEGORIES
from projkit._plugins.host import Plugins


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
        problem = scaffold.new_plugin(name)
        click.echo(
            f"Wrote {name}/. Try it:\n\n"
            f'  pip install -e "./{name}[test]"\n'
            f"  projkit generate {problem} --seed 1 --out instance.txt\n"
            f"  projkit solve {problem} instance.txt\n"
            f"  pytest {name}"
        )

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
