"""Pools of trials, real and synthetic, from which rows are resampled."""

import json

import attrs
import numpy as np
from harness import planted

import projkit as pk
from projkit_bgn import BGN
from projkit_ca import CA
from projkit_life import Life

REAL_TRIALS = 2000
SYNTHETIC_TRIALS = 10_000
LAWS = {
    "exponential": lambda rng, count: rng.exponential(size=count),
    "lognormal": lambda rng, count: rng.lognormal(0, 1.5, count),
    "Pareto": lambda rng, count: rng.pareto(1.1, count),
    "constant": lambda rng, count: rng.normal(1, 0.03, count),
}


def trial(**facts):
    """A trial with those of the facts that this version knows, so that a release can be run."""
    blank = {"row": 0, "number": 0, "seed": 0, "projections": 0, "seconds": 0, "answer": None}
    known = {name: value for name, value in facts.items() if name in attrs.fields_dict(pk.Trial)}
    return pk.Trial(**blank | {"versions": {}} | known)


def cut_off(lengths, budget, trapped=0.0):
    """Trials of these lengths within a budget, with a share of their starts trapped."""
    free = np.arange(len(lengths)) >= trapped * len(lengths)
    return [
        trial(iterations=round(min(length, budget)), solved=length < budget, if_trapped=budget)
        for length in np.where(free, lengths, np.inf).tolist()
    ]


def synthetic(law, budget, trapped=0.0):
    """The budget is a multiple of the median run."""
    lengths = LAWS[law](np.random.default_rng(0), SYNTHETIC_TRIALS)
    return cut_off(np.ceil(1000 * lengths / np.median(lengths)), round(1000 * budget), trapped)


def with_traps(pool, budget):
    """The pool with a tenth of its starts trapped. The budget is a multiple of the median run."""
    lengths = np.array([each.iterations if each.solved else np.inf for each in pool])
    return cut_off(lengths, round(budget * np.median(lengths[lengths < np.inf])), 0.1)


def slowed(pool, factor):
    """The pool with so many times the iterations per solution."""
    return [attrs.evolve(each, iterations=factor * each.iterations) for each in pool]


def resampled(pool, trials, rng):
    return pk.Row("rrr", {}, tuple(pool[i] for i in rng.integers(len(pool), size=trials)))


def coverage(pool, trials, rows):
    """The share of rows whose interval holds the pool's own figure, and the median high / low."""
    rng, truth = np.random.default_rng(1), pk.Row("rrr", {}, tuple(pool)).iterations_per_solution
    low, high = np.transpose([resampled(pool, trials, rng).interval for _ in range(rows)])
    return np.mean((low <= truth) & (truth <= high)), np.median(high / low)


def told_apart(pool, other, trials, pairs, other_trials=None):
    """The share of pairs of rows, one from each pool, that are told apart."""
    rng = np.random.default_rng(2)
    ours = (resampled(pool, trials, rng) for _ in range(pairs))
    return np.mean([r.differs_from(resampled(other, other_trials or trials, rng)) for r in ours])


def ranking(instances, families=None):
    """A ranking of the schemes a, b and so on, from the trials of each on each instance."""
    rows = []
    for place, schemes in enumerate(instances):
        for trials in schemes:
            own = [
                attrs.evolve(t, number=n, projections=t.iterations) for n, t in enumerate(trials)
            ]
            family = families[place] if families else None
            rows.append(pk.Row("rrr", {}, tuple(own), instance=str(place), family=family, size=1))
    return pk.Ranking(tuple(rows), 0, schemes=tuple("abcdef"[: len(instances[0])]))


def ranked_apart(pairs, trials, rankings):
    """The share of rankings that tell two schemes apart. Each instance is a pair of pools."""
    rng, count = np.random.default_rng(3), 0
    for _ in range(rankings):
        drawn = [[resampled(pool, trials, rng).trials for pool in pair] for pair in pairs]
        count += ranking(drawn).pairs()[0]["p"] < 0.05
    return count / rankings


def latin_square(order):
    variables = pk.Variables()
    cell = variables.add("cell", (order,) * 3)
    return pk.Problem(variables, [pk.sets.OneHot(cell, axis=axis) for axis in range(3)])


def searches():
    """For each real pool: the problem, the iterator, whether it is plain, and the budget."""
    rule30 = planted(CA(rule="30", steps=3), 1, CA(steps=3, align="center"))
    life = planted(Life(rule="life", steps=2), solver=Life(steps=2))
    partitions = planted(BGN(layers=(8, 16), kind="partitions", items=16))
    decoder = planted(BGN(layers=(3, 8), kind="one-false"))
    return {
        "Rule 30, rrr 0.2": (rule30, pk.RRR(0.2), True, 20_000),
        "Rule 30, rrr 0.5": (rule30, pk.RRR(0.5), True, 20_000),
        "Rule 30, dr": (rule30, pk.DouglasRachford, True, 20_000),
        "Rule 30, default": (rule30, pk.RRR, False, 10**7),
        "Latin square, rrr": (latin_square(8), pk.RRR, True, 2000),
        "Latin square, dr": (latin_square(8), pk.DouglasRachford, True, 2000),
        "Latin square, default": (latin_square(8), pk.RRR, False, 10**7),
        "decoder, rrr": (decoder, pk.RRR, True, 20_000),
        "decoder, default": (decoder, pk.RRR, False, 10**7),
        "partitions, rrr": (partitions, pk.RRR, True, 8000),
        "partitions, dr": (partitions, pk.DouglasRachford, True, 2000),
        "partitions, default": (partitions, pk.RRR, False, 10**7),
        "Life, rrr": (life, pk.RRR, True, 2000),
        "Life, default": (life, pk.RRR, False, 10**7),
    }


def real(folder=None):
    """The real pools by name. They are kept in the folder, if there is one."""
    path = folder and folder / "pools.json"
    if path and path.exists():
        stored = json.loads(path.read_text())
    else:
        stored = {}
        for name, (problem, iterator, plain, budget) in searches().items():
            request = {"plain": plain, "max_iterations": budget, "trials": REAL_TRIALS, "seed": 0}
            (row,) = pk.compare(problem, iterator, **request).rows
            stored[name] = [attrs.asdict(each) for each in row.trials]
        if path:
            folder.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(stored))
    return {name: [trial(**facts) for facts in pool] for name, pool in stored.items()}
