"""``projkit circuit``: use a trained circuit from the command line."""

import csv
import json
import math
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import attrs
import click
import numpy as np

import projkit as pk
from projkit_bgn._circuits.circuit import Circuit, reader_for
from projkit_bgn._data.bits import shape_of, strings, with_nan
from projkit_bgn._data.items import FIRST_COLUMNS, ItemReader
from projkit_bgn._pictures import draw_beside_nearest

Command: TypeAlias = Callable[..., None]

_circuit = click.argument("path", metavar="CIRCUIT", type=click.Path(path_type=Path))
_as_csv = click.option("--csv", "as_csv", is_flag=True, help="Print CSV, under the columns' names.")
_first_column = click.option(
    "--first-column",
    type=click.Choice(list(FIRST_COLUMNS)),
    default="auto",
    help="What a table's first column holds; labels drops it.",
)
_items = click.argument("items", nargs=-1, required=True)
_as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
_shape = click.option(
    "--shape", metavar="WxH", help="An item's size as an image, if the circuit does not have it."
)
_time_limit = click.option(
    "--time-limit", default=10.0, metavar="SECONDS", help="For the nearest codes.  [default: 10]"
)


def _plot(what: str) -> Callable[[Command], Command]:
    return click.option("--plot", type=click.Path(path_type=Path), help=f"Draw {what}.")


@click.group()
def circuit() -> None:
    """Use a circuit that `solve bgn --out` saved."""


@circuit.command()
@_circuit
@_plot("the wiring as PNG, SVG or PDF; for images, also what each code bit does")
@_shape
def show(path: Path, plot: Path | None, shape: str | None) -> None:
    """Print the circuit as Boolean formulas."""
    loaded = _load(path, shape)
    if plot:
        with pk.plots.saving(plot, size=(9, 5.5 if loaded.shape else 4)) as figure:
            if loaded.shape:
                bits, wiring = figure.subplots(2, height_ratios=[1, 2.5])
                loaded.draw_bits(bits)
            loaded.draw(wiring if loaded.shape else figure.subplots())
    click.echo("\n".join(loaded.formulas()))


@circuit.command()
@_circuit
@click.argument("codes", nargs=-1, required=True)
@_first_column
@_as_csv
def decode(path: Path, codes: tuple[str, ...], first_column: str, as_csv: bool) -> None:
    """Print the item for each of CODES: strings of bits, or files of them."""
    loaded = Circuit.load(path)
    _print(loaded, loaded.decode(_rows(codes, ItemReader(first_column))), as_csv)


@circuit.command()
@_circuit
@click.option("--count", "-n", type=click.IntRange(1, 10**7), default=10, help="How many items.")
@click.option("--seed", type=click.IntRange(min=0), help="Makes the sample repeatable.")
@_as_csv
@_plot("the first 256 as images")
@_shape
def sample(
    path: Path, count: int, seed: int | None, as_csv: bool, plot: Path | None, shape: str | None
) -> None:
    """Print the items of random codes."""
    loaded = _load(path, shape)
    items = loaded.sample(count, seed)
    if plot:
        with pk.plots.saving(plot, size=(9, 0.3 + 0.6 * math.ceil(min(count, 256) / 16))) as figure:
            loaded.draw_items(figure.subplots(), items)
    _print(loaded, items, as_csv)


@circuit.command()
@_circuit
@_as_csv
def outputs(path: Path, as_csv: bool) -> None:
    """Print every item that the circuit can generate."""
    loaded = Circuit.load(path)
    _print(loaded, loaded.outputs(), as_csv)


@circuit.command()
@_circuit
@_items
@_first_column
@click.option("--nearest", is_flag=True, help="Print each item's nearest code, and its wrong bits.")
@_time_limit
def encode(
    path: Path, items: tuple[str, ...], first_column: str, nearest: bool, time_limit: float
) -> None:
    """Print a code for each of ITEMS (strings of bits, or files), or `none` and exit with 1."""
    loaded = Circuit.load(path)
    rows = _rows(items, reader_for(loaded, first_column))
    if nearest:
        found = loaded.nearest(rows, time_limit)
        click.echo("\n".join(map("{} {}".format, strings(found.codes), found.errors)))
        if unproved := int((~found.is_nearest).sum()):
            click.echo(_unproved(unproved), err=True)
        return
    codes = loaded.encode(rows)
    click.echo("\n".join("none" if code is None else strings(code[None])[0] for code in codes))
    sys.exit(int(any(code is None for code in codes)))


@circuit.command()
@_circuit
@_items
@_first_column
@_as_json
def coverage(path: Path, items: tuple[str, ...], first_column: str, as_json: bool) -> None:
    """Report the share of held-out ITEMS that the circuit can generate exactly."""
    loaded = Circuit.load(path)
    rows = _rows(items, reader_for(loaded, first_column))
    share = loaded.coverage(rows)
    generated = round(share * len(rows))
    report = {"format": 1, "items": len(rows), "generated": generated, "share": share}
    text = f"It can generate {generated} of {len(rows)} items ({share:.1%})."
    if share < 1:
        text += " `projkit circuit error` says how near it comes to the rest."
    click.echo(json.dumps(report) if as_json else text)


@circuit.command()
@_circuit
@_items
@_first_column
@_time_limit
@_as_json
@_plot("the first 32 items as images, above the nearest that the circuit can generate")
@_shape
def error(
    path: Path,
    items: tuple[str, ...],
    first_column: str,
    time_limit: float,
    as_json: bool,
    plot: Path | None,
    shape: str | None,
) -> None:
    """Report the share of wrong bits, when each of the held-out ITEMS takes its nearest code."""
    loaded = _load(path, shape)
    rows = _rows(items, reader_for(loaded, first_column))
    if plot:
        with pk.plots.saving(plot, size=(9, 3.2)) as figure:
            above, below = figure.subplots(2)
            draw_beside_nearest(above, below, loaded, rows[:32])
    report = loaded.error(rows, time_limit)
    text = (
        f"The nearest codes get {report['bit_error']:.2%} of {report['bits']:,} bits wrong. "
        f"The majority item gets {report['majority_bit_error']:.2%} wrong."
    )
    if report["unproved"]:
        text += "\n" + _unproved(report["unproved"])
    click.echo(json.dumps({"format": 1, **report}) if as_json else text)


def _unproved(count: int) -> str:
    return f"A nearer code may exist for {count} of the items; a larger --time-limit may find it."


def _load(path: Path, shape: str | None) -> Circuit:
    loaded = Circuit.load(path)
    return attrs.evolve(loaded, shape=shape_of(pk.integers(shape))) if shape else loaded


def _rows(arguments: tuple[str, ...], reader: ItemReader) -> pk.Array:
    sources = [
        [[np.nan if mark == "?" else int(mark) for mark in text]]
        if re.fullmatch("[01?]+", text)
        else text
        for text in arguments
    ]
    return with_nan(reader.read(sources).rows)


def _print(loaded: Circuit, items: pk.Array, as_csv: bool) -> None:
    if not as_csv:
        click.echo("\n".join(strings(items)))
        return
    writer = csv.writer(sys.stdout, lineterminator="\n")
    if loaded.names:
        writer.writerow(map(pk.csv_text, loaded.names))
    writer.writerows(items.tolist())
