"""The paper's tables on lookup-table rules."""

import numpy as np

import projkit as pk
from projkit_ca._problems.ca import CA
from projkit_ca._tables.families import Family
from projkit_ca._tables.generations import rules_of
from projkit_ca._tables.numbering import table_of, window

RULE_X = 6489248685664986109
FIRST_ROW = "100001111101000100010111110111"
RRR_TIME = 40_000

SUCCESS = {0.2: 100, 0.3: 100, 0.4: 99, 0.5: 98, 0.6: 94, 0.7: 94, 0.8: 90, 0.9: 59, 1.0: 1}
ITERATIONS = {
    30: (8.7e2, 3.6e3, 3.6e4, 3.6e4, 1.4e5, 3.6e5, 2.0e6),
    110: (2.0e3, 4.5e3, 3.4e4, 5.9e5, 9.8e5, 3.5e6, 5.1e6),
}


def _row(
    label: str, published: float, rule: int, steps: int, trials: int, beta: float | None = None
) -> pk.TableRow:
    name, inputs = ("X", 6) if rule == RULE_X else (str(rule), 3)
    kind = CA(inputs=inputs, steps=steps, align="left")

    def generate(rng: "np.random.Generator") -> pk.Instance:
        first = rng.integers(0, 2, 200) if rule == RULE_X else np.array(list(FIRST_ROW), int)
        rules = rules_of(Family("table", window(inputs, "left"), 2), table_of(str(rule), 2**inputs))
        return pk.Instance(kind, kind.planted(rules, rules.given, first, rng))

    return pk.TableRow(
        label=label,
        published=published,
        generate=generate,
        file=f"ca/{name}_{inputs}_{steps}.dat",
        read=lambda path: pk.Instance(kind, kind.read([path])),
        settings={"beta": beta} if beta else {},
        trials=trials,
        max_iterations=round(RRR_TIME / beta) if beta else min(round(20 * published), 10**8),
        slow=published > 6e5,
    )


def tables() -> list[pk.Table]:
    by_beta = [_row(f"β = {beta}", rate, 30, 5, 100, beta) for beta, rate in SUCCESS.items()]
    by_steps = [
        _row(f"Rule {rule}, t = {steps}", published, rule, steps, 100)
        for rule, column in ITERATIONS.items()
        for steps, published in enumerate(column, 2)
    ]
    rule_x = [_row("t = 2", 8.8e4, RULE_X, 2, 100), _row("t = 3", 2.8e7, RULE_X, 3, 20)]
    title = "Rule 30 at t = 5: success within RRR time 40,000"
    return [
        pk.Table("beta", title, by_beta, success_rates=True),
        pk.Table("steps", "Rules 30 and 110: iterations against t", by_steps),
        pk.Table("rule-x", "Rule X, on six inputs", rule_x),
    ]
