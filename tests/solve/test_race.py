import pytest

import projkit as pk
from projkit._solve.budget import run
from projkit._solve.race_results import RaceResults, Report
from projkit._solve.request import Request


def permutations(order):
    variables = pk.Variables()
    bits = variables.add("bits", (order, order))
    return pk.Problem(variables, [pk.sets.OneHot(bits, axis=axis) for axis in range(2)])


def distinct(result):
    return len({each["bits"].tobytes() for each in result.solutions})


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_race_finds_as_many_distinct_answers_as_are_wanted(jobs):
    result = pk.race(permutations(4), jobs=jobs, solutions=10, seed=0)
    assert distinct(result) == len(result.solutions) == 10
    assert all((each["bits"].sum(axis) == 1).all() for each in result.solutions for axis in (0, 1))


def test_a_proof_that_there_are_no_more_ends_the_race(cli):
    more = "--method exhaust --solutions 50 --jobs 2 --time-limit 600 --json"
    result = cli(f"solve ca @several-rules-fit.txt --inputs 3 --steps 2 --align center {more}").json
    assert sorted(each["rule"] for each in result["solutions"]) == ["170", "85"]
    assert any("no other answer" in note for note in result["notes"])


def test_answers_of_different_searches_add_up_and_repeats_do_not():
    request = Request(problem=permutations(3), solutions=6, seed=0)
    with request.search(request.plan()) as search:
        run(search, request.budget)
    so_far = RaceResults(request.problem, 4)
    so_far.take(Report(1, search.answers[:3]))
    so_far.take(Report(2, search.answers[:3]))
    assert not so_far.is_settled
    so_far.take(Report(2, search.answers[2:]))
    assert so_far.is_settled
    merged = so_far.result(request.plan())
    assert merged.solved
    assert [each.seed for each in merged.solutions] == [1, 1, 1, 2]


def test_the_progress_of_the_workers_is_seen_while_they_run(impossible):
    seen = []
    result = pk.race(impossible, jobs=2, method="projections", time_limit=0.5, callback=seen.append)
    assert 0 < seen[0].iterations < seen[-1].iterations <= result.iterations


def test_progress_is_shown_on_request(impossible, capsys):
    pk.race(impossible, jobs=2, method="projections", time_limit=0.3, progress=True)
    shown = capsys.readouterr().err
    assert shown.startswith("racing")
    assert "iterations, start" in shown


def test_solve_with_jobs_is_a_race_whose_seed_repeats_the_answer(latin):
    raced = pk.solve(latin, jobs=2, method="projections", seed=0)
    alone = pk.solve(latin, method="projections", seed=raced.seed)
    assert raced.solved
    assert (raced["cell"] == alone["cell"]).all()


def test_a_callback_can_stop_a_race(impossible):
    result = pk.solve(impossible, jobs=2, method="projections", callback=lambda _: True)
    assert (result.status, result.notes[0]) == ("interrupted", "The callback stopped the search.")


@pytest.mark.parametrize("wish", [{"checkpoint": "run.npz"}, {"every": 10}])
def test_what_needs_a_single_search_is_refused_in_a_race(latin, wish):
    with pytest.raises(pk.InputError, match="one search"):
        pk.solve(latin, jobs=2, **wish)
