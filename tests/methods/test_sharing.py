"""Methods take turns by work, so that a seed decides the search wherever it pauses."""

import time

import numpy as np
import pytest

import projkit as pk

PLUGIN = """
import projkit as pk

class Stripes(pk.Method):
    name = "stripes"

    @classmethod
    def share(cls, question):
        return 1.0

    def advance(self, rng):
        size = question_size(self.question)
        return pk.Turn(0.001, 1, [{"colour": [place % 2 for place in range(size)]}])

@pk.hookimpl
def projkit_methods():
    return [Stripes]
"""
SIZE = 'question_size = lambda question: question.problems[0].variables["colour"].size\n'


class Guessing(pk.Method):
    """It has no state to save, but it does count its turns."""

    name = "guessing"
    turns = 0

    def advance(self, rng):
        self.turns += 1
        return pk.Turn(0.001, 1, [{"colour": (rng.integers(0, 2, 8) + self.turns) % 2}])


def facts(result):
    return result.status, result.method, result.iterations, result.evaluations, result.best_score


def test_an_easy_problem_goes_as_by_projections_alone(ring):
    auto, alone = (pk.solve(ring(30, 3), method=m, seed=4) for m in (None, "projections"))
    assert facts(auto) == facts(alone)
    assert (auto.method, auto.evaluations) == ("projections", 0)


@pytest.mark.parametrize(
    "option", [{"iterator": pk.RRR}, {"settings": {"beta": 0.5}}, {"plain": True}, {"trace": True}]
)
def test_an_option_for_projections_means_projections(ring, no_head_start, option):
    assert pk.solve(ring(11, 2), max_iterations=2000, **option).evaluations == 0
    assert pk.solve(ring(11, 2), max_iterations=2000).status == "infeasible"
    with pytest.raises(pk.InputError, match="'anneal' cannot go with"):
        pk.solve(ring(11, 2), method="anneal", **option)


def test_pauses_and_callbacks_change_nothing(ring, no_head_start, tmp_path):
    problem, path = ring(101, 2, nanoseconds=5000), tmp_path / "run.npz"
    whole = pk.solve(problem, seed=3, max_iterations=40_000)
    assert whole.evaluations > 0
    pk.solve(problem, seed=3, max_iterations=77, checkpoint=path)
    for limit in 9001, 23_456, 40_000:
        resumed = pk.resume(path, problem, max_iterations=limit, callback=lambda _: 0, every=613)
    assert facts(resumed) == facts(whole)
    assert resumed.best["colour"].tolist() == whole.best["colour"].tolist()


@pytest.mark.parametrize("method", ["anneal", "exhaust", Guessing])
def test_a_method_alone_resumes_exactly(ring, tmp_path, method):
    problem = ring({"anneal": 30, "exhaust": 12}.get(method, 8), 2, nanoseconds=1e4)
    whole = pk.solve(problem, method=method, seed=1)
    path, half = tmp_path / "run.npz", whole.evaluations // 2
    assert not pk.solve(problem, method=method, seed=1, max_iterations=half, checkpoint=path).solved
    own = None if isinstance(method, str) else method
    for _ in range(2):  # The second time, the file has the answer.
        assert facts(pk.resume(path, problem, method=own)) == facts(whole)
    assert whole.solved


def test_a_turn_that_is_cut_short_is_taken_again(ring, tmp_path):
    calls = iter(range(10**9))

    def clashes(keys):
        time.sleep(30 * (next(calls) == 100))
        return (keys == np.roll(keys, 1, axis=1)).sum(axis=1)

    problem, path = ring(60, 2, key_score=pk.KeyScore(clashes)), tmp_path / "run.npz"
    assert not pk.solve(problem, method="anneal", seed=1, time_limit=0.3, checkpoint=path).solved
    assert facts(pk.resume(path, problem)) == facts(pk.solve(problem, method="anneal", seed=1))


def test_a_strangers_method_joins_auto(ring, install, no_head_start):
    install("stripes", SIZE + PLUGIN)
    assert pk.solve(ring(2000, 2, key_score=None), seed=0).method == "stripes"


def test_a_method_that_fails_leaves_auto_but_fails_when_named(ring, install, no_head_start):
    install("broken", PLUGIN)
    result = pk.solve(ring(30, 3, key_score=None), seed=0)
    assert result.method == "projections"
    assert "'stripes' failed" in result.notes[-1]
    with pytest.raises(NameError):
        pk.solve(ring(30, 3), method="stripes")


def test_compare_sets_methods_side_by_side_in_seconds(ring, tmp_path):
    request = {"trials": 3, "seed": 0, "checkpoint": tmp_path / "trials.jsonl"}
    request |= {"method": ["projections", "exhaust"], "settings": {"beta": [0.4, 0.8]}}
    outcome = pk.compare(ring(9, 3), **request)
    assert outcome.labels == ["projections rrr beta=0.4", "projections rrr beta=0.8", "exhaust"]
    assert str(outcome).split()[:2] == ["solved", "seconds"]
    assert [trial.method for trial in outcome.rows[2].trials] == ["exhaust"] * 3
    assert pk.compare(ring(9, 3), **request).to_dict() == outcome.to_dict()
    with pytest.raises(pk.InputError, match="another experiment"):
        pk.compare(ring(9, 3), **request | {"method": ["projections", "anneal"]})


def test_a_race_keeps_the_best_of_its_searches(ring):
    from projkit._parallel.tasks import trial_seed

    problem, request = ring(301, 2), {"method": "anneal", "max_iterations": 3000}
    alone = [pk.solve(problem, seed=seed, **request) for seed in (0, trial_seed(0, 1))]
    race = pk.race(problem, jobs=2, seed=0, **request)
    assert race.best_score == min(each.best_score for each in alone)
    assert race.evaluations == sum(each.evaluations for each in alone)


@pytest.mark.parametrize("is_tighter", [False, True])
def test_a_proof_that_the_goal_is_out_of_reach_says_that_the_answer_is_the_best(ring, is_tighter):
    lowest = ring(5, 3, score=lambda answer: answer["colour"].sum(), goal=0)
    problem = ring(4, 2, tighter=lambda _: lowest) if is_tighter else lowest
    result = pk.solve(problem, method="exhaust", seed=0)
    assert (result.status, result.score) == ("solved", 4)
    assert result.notes == ("The method 'exhaust' proved that no answer scores lower.",)
