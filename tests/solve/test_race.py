import attrs
import pytest

import projkit as pk
from projkit._solve.budget import run
from projkit._solve.race import raced
from projkit._solve.race_results import Report, Standings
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
    standings = Standings(request.problem, 4)
    standings.take(Report(1, search.answers[:3]))
    standings.take(Report(2, search.answers[:3]))
    assert not standings.has_enough
    standings.take(Report(2, search.answers[2:]))
    assert standings.has_enough
    merged = standings.with_answers(pk.Result(status=pk.Status.UNSOLVED, seed=0, iterator="rrr"))
    assert merged.solved
    assert [each.seed for each in merged.solutions] == [1, 1, 1, 2]


def test_the_progress_of_the_workers_is_seen_while_they_run(impossible):
    seen, request = [], Request(problem=impossible, method="projections", time_limit=0.5)
    result = raced(attrs.evolve(request, callback=seen.append), 2, None)
    assert 0 < seen[0].iterations < seen[-1].iterations <= result.iterations


def test_progress_is_shown_on_request(impossible, capsys):
    pk.race(impossible, jobs=1, method="projections", time_limit=0.3, progress=True)
    assert "iterations, start" in capsys.readouterr().err
