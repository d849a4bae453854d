import itertools

import numpy as np
import pytest

import projkit as pk
from projkit_classic._suites.combinatorial import FAMILIES, generators, verifiers

PLANTED = "nonogram", "clique", "colouring", "cars", "roster", "sums"
FANO = np.array([np.roll([1, 1, 0, 1, 0, 0, 0], shift) for shift in range(7)])
KNOWN = {
    "magic": ({"order": 3}, {"square": np.array([[2, 7, 6], [9, 5, 1], [4, 3, 8]])}),
    "design": ({"parameters": np.array([7, 7, 3, 3, 1])}, {"member": FANO}),
    "queens": ({"order": 6}, {"column": np.array([1, 3, 5, 0, 2, 4])}),
}


def problem_of(name, data):
    model = FAMILIES[name].model(data)
    return model.problems[0] if isinstance(model, pk.Instance) else model


def solved_instance(name):
    family = FAMILIES[name]
    return KNOWN.get(name) or family.generate(family.sizes[0], np.random.default_rng(0))


@pytest.mark.parametrize("name", PLANTED)
def test_each_planted_instance_of_the_suite_has_its_answer(name):
    family = FAMILIES[name]
    for size in family.sizes:
        _, planted = family.generate(size, np.random.default_rng([0, size]))
        assert problem_of(name, family.data(size)).verify(planted)
        assert not problem_of(name, family.data(size, draw=1)).verify(planted)


@pytest.mark.parametrize("name", FAMILIES)
def test_an_answer_with_one_entry_changed_is_rejected(name):
    data, answer = solved_instance(name)
    verify, ((key, right),) = problem_of(name, data).verify, answer.items()
    assert verify(answer)
    for place in np.random.default_rng(0).permutation(np.flatnonzero(right))[:20]:
        wrong = right.astype(int)
        wrong.flat[place] -= 1 + 3 * (name == "colouring")  # Another colour may be free.
        assert not verify({key: wrong})


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("magic", [[5, 5, 5]] * 3),
        ("magic", [[9, 5, 1], [2, 7, 6], [4, 3, 8]]),
        ("design", [np.roll([1, 1, 1, 0, 0, 0, 0], shift) for shift in range(7)]),
        ("queens", [0, 2, 4, 1, 3, 5]),
        ("queens", [5, 3, 1, 4, 2, 0]),
    ],
)
def test_an_answer_that_breaks_only_one_kind_of_rule_is_rejected(name, wrong):
    data, (key,) = KNOWN[name]
    assert not getattr(verifiers, name)(data, {key: np.array(wrong)})


def test_the_right_cars_in_the_wrong_order_are_rejected():
    data, answer = solved_instance("cars")
    assert not verifiers.cars(data, {"class": np.sort(answer["class"])})


def test_an_edge_with_one_colour_at_both_ends_is_rejected():
    data, answer = solved_instance("colouring")
    one, other = data["edges"][0]
    answer["colour"][one] = answer["colour"][other]
    assert not verifiers.colouring(data, answer)


def test_bits_with_the_sums_of_only_rows_and_columns_are_rejected():
    data = {"order": 2, "sums": [line.sum() for line in generators.lines_of(np.eye(2))]}
    assert verifiers.sums(data, {"bit": np.eye(2)})
    assert not verifiers.sums(data, {"bit": 1 - np.eye(2)})


@pytest.mark.slow
def test_the_rosters_automaton_and_its_verifier_allow_the_same_lines():
    steps = {(a, shift): b for a, shift, b in solved_instance("roster")[0]["transitions"].tolist()}
    lines = {(): 0}
    for _ in range(14):  # Each allowed line, with each shift after it.
        longer = {
            (*line, shift): steps.get((lines[line], shift))
            for line, shift in itertools.product(lines, range(4))
        }
        for line, state in longer.items():
            data = {"demand": np.eye(4)[list(line)]}
            assert verifiers.roster(data, {"shift": np.array([line])}) == (state is not None), line
        lines = {line: state for line, state in longer.items() if state is not None}
    assert len(lines) > 1000


@pytest.mark.slow
@pytest.mark.parametrize("name", FAMILIES)
def test_projections_solve_the_smallest_instance_of_each_family(name):
    family = FAMILIES[name]
    problem = family.model(family.data(family.sizes[0]))
    assert pk.solve(problem, method="projections", seed=1, max_iterations=2e6).solved


@pytest.mark.slow
@pytest.mark.parametrize("name", ["magic", "design", "queens"])
def test_each_instance_with_nothing_planted_has_an_answer(name):
    family = FAMILIES[name]
    for size in family.sizes:
        assert pk.solve(family.model(family.data(size)), seed=1, max_iterations=1e7).solved


@pytest.mark.slow
def test_the_suite_runs_in_workers(cli):
    run = cli("suite combinatorial --jobs 2 --trials 1 --max-iterations 300 --seed 0 --json")
    assert [row["family"] for row in run.json["rows"]] == np.repeat(list(FAMILIES), 5).tolist()


def test_the_suite_yields_its_name_to_a_plugin(install):
    hook = "@pk.hookimpl\ndef projkit_suites(): return [pk.Suite('combinatorial', dict, version=7)]"
    install("earlier", f"import projkit as pk\n{hook}")
    plugins = pk.load_plugins()
    assert not plugins.failed
    assert plugins.suites["combinatorial"].version == 7
