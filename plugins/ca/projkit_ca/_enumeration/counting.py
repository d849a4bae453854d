"""After a search: the simplest rule that fits, and how many others do."""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

import projkit as pk
from projkit_ca._enumeration.sieve import MOST_SECONDS, Sieve, scores_of
from projkit_ca._hypotheses.hypothesis import Hypothesis, index_of
from projkit_ca._hypotheses.verifier import is_right
from projkit_ca.lattice import histories

MOST_OTHERS = 20
_SECONDS_FOR_SIMPLER, _SECONDS_FOR_SURVIVORS, _SECONDS_FOR_A_LOOK = 3.0, 1.0, 0.1


@attrs.frozen(eq=False)
class FitCount:
    """What is known of the rules that fit.

    Attributes
    ----------
    hypothesis
        The simplest hypothesis that is known to hold.
    keys
        Some keys that fit under it, each with another rule, the simplest first.
    count
        How many of its rules fit, or None if they have not all been tried.
    is_simplest
        Whether every simpler hypothesis is ruled out.
    """

    hypothesis: Hypothesis
    keys: list[pk.Array]
    count: int | None
    is_simplest: bool


def simplest(hypotheses: Sequence[Hypothesis], answer: pk.Arrays) -> tuple[Hypothesis, pk.Arrays]:
    """Return the first hypothesis that can express an answer, and the answer in its terms."""
    own = hypotheses[index_of(answer)]
    rule, firsts = own.determined(answer), [s[0] for s in histories(own.runs, answer)]
    for other in hypotheses[: own.index]:
        if other.steps == own.steps and (same := own.rules.restated(rule, other.rules)):
            given = other.rules.given
            whole = {k: np.where(a < 0, given[k].clip(min=0), a) for k, a in same.items()}
            if is_right(other, simpler := other.evolution(whole, firsts)):
                return other, simpler
    return own, answer


def count_fits(hypotheses: Sequence[Hypothesis], key: pk.Array, memory_limit: float) -> FitCount:
    """Sift the hypotheses that are small enough, from the simplest. The last has this key."""
    own, left, is_simplest = hypotheses[-1], _SECONDS_FOR_SIMPLER, True
    for hypothesis in hypotheses:
        sieve, is_own = Sieve(hypothesis, memory_limit, 1 + MOST_OTHERS), hypothesis is own
        if sieve.seconds <= MOST_SECONDS and (left > 0 or is_own):
            spent = 0.0
            for seconds in sieve.work():
                if (spent := spent + seconds) > sieve.seconds + _SECONDS_FOR_SURVIVORS:
                    break
            left -= spent
        if sieve.fits:
            count = sieve.count if sieve.is_complete else None
            return FitCount(hypothesis, [fit.key for fit in sieve.fits], count, is_simplest)
        is_simplest &= sieve.is_complete or is_own
    return FitCount(own, [key, *_nearby(own, key)], None, is_simplest)


def _nearby(hypothesis: Hypothesis, key: pk.Array) -> list[pk.Array]:
    """Return other keys that fit, among those that swap the colours or change an entry or two."""
    count, colours = hypothesis.rules.unknowns, hypothesis.rules.entry_values
    most = math.ceil(_SECONDS_FOR_A_LOOK / (1e-9 * hypothesis.key_score.nanoseconds))
    most = min(most, 2**14, 2**24 // len(key))
    rule, swapped = key[:count], colours - 1 - key[:count]
    changes = itertools.chain(*(itertools.combinations(range(count), k) for k in (1, 2)))
    rules = [swapped, rule[::-1], swapped[::-1]]
    for entries in itertools.islice(changes, most):
        rules.append(changed := rule.copy())
        changed[list(entries)] = (changed[list(entries)] + 1) % colours
    distinct = {each.tobytes(): each for each in rules}
    distinct.pop(rule.tobytes(), None)
    keys = np.tile(key, (len(distinct), 1))
    keys[:, :count] = list(distinct.values())
    return list(keys[scores_of(hypothesis, keys.T) <= hypothesis.flips][:MOST_OTHERS])
