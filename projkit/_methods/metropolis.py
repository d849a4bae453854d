"""The steps of annealing's chains, compiled."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from projkit._base.types import Array
from projkit._compile.caching.cache import cached, compiled, inline
from projkit._methods.keys import Keys

# A change for the worse is kept with the chance exp(−change / temperature), which is to say if it
# is below the temperature times an exponential variate. These are that law's quantiles.
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)
# How far the logarithm of the temperature moves in a step, for each unit of error in the share.
_STEERING = 0.2


@inline
def _next(random: np.uint64) -> np.uint64:
    """Return the next state of Marsaglia's xorshift."""
    random ^= random << np.uint64(13)
    random ^= random >> np.uint64(7)
    return random ^ (random << np.uint64(17))


@inline
def _below(count: int, random: np.uint64, first_bit: int, bits: int) -> np.uint64:
    """Return a number below ``count``, from some of the bits of a random word."""
    field = (random >> np.uint64(first_bit)) & np.uint64((1 << bits) - 1)
    return (field * np.uint64(count)) >> np.uint64(bits)


def stepping(keys: Keys) -> Callable[..., int]:
    """Return ``steps(most, goal, population, chains, choices, best, control)``, which counts them.

    It stops early once a key reaches the goal. It is compiled whole if the score is.
    """
    score = keys.score
    if getattr(score.function, "nopython_signatures", None):
        return functools.partial(_compiled_loop(score.function), score.constants)
    return functools.partial(_loop(keys.scores), ())


def _loop(scores_of: Callable[..., Any]) -> Callable[..., int]:
    def steps(constants: Any, most: int, goal: float, population: Array, *rest: Array) -> int:
        for count in range(1, most + 1):
            if _step(scores_of(population.T, *constants), population, *rest) <= goal:
                return count
        return most

    return steps


@functools.lru_cache(maxsize=16)
def _compiled_loop(scores_of: Callable[..., Any]) -> Callable[..., int]:
    loop: Callable[..., int] = cached(_loop(scores_of), nogil=True)
    return loop


@compiled
def _step(
    scores: Array, population: Array, chains: Array, choices: Array, best: Array, controls: Array
) -> float:
    """Keep or undo each chain's change, given its new score, and put another on trial.

    Returns the best score since ``controls["best"]`` was reset. Its key goes to ``best``.
    """
    if len(scores) != len(chains):
        raise ValueError("a key_score must give a number for each key")
    control = controls[0]
    random, temperature = control.random, control.temperature
    worse, worse_kept, total_change = 0, 0, 0.0
    for index in range(len(chains)):
        chain, score, random = chains[index], scores[index], _next(random)
        if score < control.best:
            control.best, control.best_chain = score, index
            for place in range(len(best)):
                best[place] = population[place, index]
        change = score - chain.score
        is_kept = (score <= chain.score) | (
            change < temperature * _EXPONENTIAL[_below(1024, random, 0, 10)]
        )
        is_worse = (change > 0) & (change < np.inf)
        worse, worse_kept = worse + is_worse, worse_kept + (is_worse & is_kept)
        total_change += change if is_worse else 0.0
        # Chosen and not branched on, since the processor could not foresee the branch.
        changed = np.uint64(chain.entry)
        population[changed, index] = (
            population[changed, index] if is_kept else np.uint8(chain.before)
        )
        chain.score = score if is_kept else chain.score

        entry = _below(len(choices), random, 32, 32)
        before, other = population[entry, index], _below(choices[entry] - 1, random, 10, 22)
        population[entry, index] = other + np.uint64(other >= before)
        chain.entry, chain.before = entry, before
    if worse:
        temperature = temperature or total_change / worse / 4
        control.temperature = temperature * np.exp(
            _STEERING * (control.share_kept - worse_kept / worse)
        )
    control.random = random
    return control.best  # type: ignore[no-any-return]
