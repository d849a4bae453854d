"""A Boolean generative network as a feasibility problem."""

import itertools
import math

import numpy as np

import projkit as pk
from projkit_bgn._circuits.circuit import Circuit
from projkit_bgn._circuits.encoding import nearest_codes
from projkit_bgn._training import defaults
from projkit_bgn._training.answers import errors_of, named
from projkit_bgn._training.gates import OrGate
from projkit_bgn._training.noise import Allowance

# Searching for every item's code is worth it only when about this share of the batch's bits or
# fewer are wrong, beyond the allowance.
_PROMISING = 0.005


def variables_of(circuit: Circuit) -> pk.Arrays:
    """Return the values of the signs and the wires that make a circuit."""
    return {
        f"{name}{level}": values
        for level, layer in enumerate(circuit.wires, 1)
        for name, values in (("sign", layer), ("wire", np.abs(layer)))
    }


def add_inner_nodes(variables: pk.Variables, layers: tuple[int, ...], items: int) -> list[pk.Refs]:
    """Return the code and each hidden layer, with a column for each item."""
    names = ["codes", *(f"hidden{level}" for level in range(1, len(layers) - 1))]
    pairs = zip(names, layers[:-1], strict=True)
    return [variables.add(name, (width, items)) for name, width in pairs]


class ExactTraining:
    """Wires that all the items share, and a code and hidden values for each item of a batch.

    ``relax`` says whether the allowance loosens the data constraint, or only the verifier.
    """

    def __init__(
        self, layers: tuple[int, ...], items: pk.Array, batch: int, allowed: Allowance, relax: bool
    ) -> None:
        self._layers, self._items, self._allowed, self._relax = layers, items, allowed, relax
        # Copies teach nothing, except where they outvote noise.
        _, first, copy_of = np.unique(items, axis=0, return_index=True, return_inverse=True)
        kept = np.sort(first) if allowed == Allowance() else np.arange(len(items))
        self._pool = items[kept]
        self._in_pool = (
            np.searchsorted(kept, first[copy_of.ravel()]) if len(kept) < len(items) else kept
        )
        self._size = min(batch, len(self._pool))
        self._batched = self._size < len(self._pool)
        self._share = allowed.share(self._size / len(self._pool))
        self._is_pinned = not (relax or (self._batched and (items < 0).any()))

    def problem(self) -> pk.Problem:
        variables, size = pk.Variables(), self._size
        nodes = [*add_inner_nodes(variables, self._layers, size), self._add_outputs(variables)]
        gates, key = [], [nodes[0]]
        for level, (below, above) in enumerate(itertools.pairwise(nodes)):
            shape = len(above), len(below)
            signs = variables.add(f"sign{level + 1}", shape, between=(-1, 1))
            wires = variables.add(f"wire{level + 1}", shape)
            key.append(signs)
            gates += [
                OrGate(
                    x=pk.Port(below.T),
                    sign=pk.Port(sign, ("sigma", level)),
                    wire=pk.Port(wire, ("omega", level)),
                    y=pk.Port(output[:, None], ("eta", level), pinned=True),
                )
                for sign, wire, output in zip(signs, wires, above, strict=True)
            ]
        closes = self._relax or self._allowed == Allowance()
        return pk.Problem(
            variables,
            gates,
            settings=defaults.paper(self._layers, size),
            decode=self._decode,
            verify=self._verify,
            score=self._score,
            key=key,
            # Tight enough that one unsatisfied gate keeps the gap open.
            tolerance=min(0.01, 0.1 / math.sqrt(len(gates) * size)) if closes else None,
            # Where noise keeps constraints unsatisfied, adaptive weights would favour the noise.
            portfolio=defaults.portfolio(self._layers) if closes else (),
            warm_start=self._next_batch if self._batched else None,
        )

    def _add_outputs(self, variables: pk.Variables) -> pk.Refs:
        targets = self._pool[: self._size].T.astype(float)
        if self._is_pinned:
            return variables.add(
                "data", targets.shape, known=np.where(targets < 0, np.nan, targets)
            )
        # The targets are stored as known entries, so that a batch can replace them.
        known = np.stack([np.full_like(targets, np.nan), targets])
        project = (self._share if self._relax else Allowance()).project
        return np.asarray(variables.add("data", known.shape, known=known, project=project)[0])

    def _rounded(self, estimates: pk.Arrays) -> list[pk.Array]:
        levels = range(1, len(self._layers))
        pairs = ((estimates[f"sign{level}"], estimates[f"wire{level}"]) for level in levels)
        return [(np.sign(sign) * (np.abs(sign) + wire > 1)).astype(np.int8) for sign, wire in pairs]

    def _decode(self, estimates: pk.Arrays) -> pk.Arrays:
        wires = self._rounded(estimates)
        answer = named(wires)
        targets = (estimates["data"] if self._is_pinned else estimates["data"][1]).T
        codes = (estimates["codes"].T > 0.5).astype(np.int8)
        wrong = np.sort((np.abs(Circuit(wires).decode(codes) - targets) == 1).sum(axis=1))
        excess = wrong[: len(wrong) - self._share.items].sum() - self._share.bits
        if excess <= _PROMISING * targets.size and (found := self._codes(wires)) is not None:
            answer["codes"] = found
        elif not self._batched:
            answer["codes"] = codes[self._in_pool]
        else:  # Only the batch has codes, so it stands for the rest.
            answer["bit_errors"] = np.round(wrong.mean() * len(self._items))
        return answer

    def _score(self, answer: pk.Arrays) -> float:
        """Return the wrong bits."""
        if "codes" not in answer:
            return float(answer["bit_errors"])
        return float(errors_of(answer, self._items).sum())

    def _codes(self, wires: list[pk.Array]) -> pk.Array | None:
        """Return the best code for every item, or None as soon as the allowance is spent."""
        found, errors = [], np.empty(0, int)
        for items in np.split(self._items, range(256, len(self._items), 2048)):
            codes, wrong, _ = nearest_codes(wires, items, min(self._allowed.bits, self._layers[-1]))
            errors = np.append(errors, wrong)
            if not self._allowed.covers(errors):
                return None
            found.append(codes)
        codes, outliers = np.concatenate(found), errors > self._allowed.bits
        codes[outliers] = nearest_codes(wires, self._items[outliers]).codes
        return codes

    def _verify(self, answer: pk.Arrays) -> bool:
        if "codes" not in answer:
            return False
        return self._allowed.covers(errors_of(answer, self._items).sum(axis=1))

    def _next_batch(self, rng: "np.random.Generator", last: pk.Arrays | None) -> pk.Arrays:
        items, given = self._pool[rng.permutation(len(self._pool))[: 16 * self._size]], {}
        if last is not None and rng.random() > defaults.COLD_STARTS:
            given = {name: last[name].clip(-1, 1) for name in last if name[:4] in ("sign", "wire")}
            codes, wrong, _ = nearest_codes(self._rounded(last), items, 0)
            if self._allowed == Allowance():
                # Fill up to half the batch with what is not yet learnt.
                missed = (wrong > 0) & (np.cumsum(wrong > 0) <= self._size // 2)
                order = np.argsort(~missed, kind="stable")
                items, codes, wrong = items[order], codes[order], wrong[order]
            given["codes"] = np.where(wrong > 0, np.nan, codes.T)[:, : self._size]
        targets = items[: self._size].T.astype(float)
        given["data"] = targets if self._is_pinned else np.stack([targets.clip(0), targets])
        return given
