"""Files of settings, which ``tune`` writes and the other commands read."""

from typing import Any

from projkit._errors import InputError
from projkit._files import PathLike, read_json
from projkit._search import tupled

FORMAT = 1


def load_settings(path: PathLike) -> dict[str, Any]:
    """The settings in a file that ``tune`` wrote."""
    return dict(settings_document(path)["settings"])


def settings_document(path: PathLike) -> dict[str, Any]:
    document = read_json(path, "settings", FORMAT)
    if not isinstance(settings := document.get("settings"), dict):
        raise InputError(f"{path}: it has no 'settings' object")
    return document | {"settings": tupled(settings)}
