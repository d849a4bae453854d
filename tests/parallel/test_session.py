"""Whatever cuts an experiment short, what had finished is kept."""

import itertools

import pytest

import projkit as pk


def test_a_second_ctrl_c_leaves_the_finished_trials(latin):
    def insist(finished, total):
        if finished == 2:
            raise KeyboardInterrupt

    try:
        found = pk.compare(latin, seed=0, callback=insist)
    except KeyboardInterrupt:  # It would end the whole test run.
        pytest.fail("the trials were lost")
    assert (found.interrupted, len(found.rows[0].trials)) == (True, 2)


def test_a_journal_that_cannot_be_written_leaves_the_finished_trials(latin, tmp_path):
    path = tmp_path / "trials.jsonl"

    def spoil(finished, total):
        path.unlink()
        path.mkdir()

    with pytest.raises(pk.InputError, match="cannot be written") as caught:
        pk.compare(latin, seed=0, checkpoint=path, callback=spoil)
    assert len(caught.value.finished.rows[0].trials) == 2


def test_a_failure_in_reproduce_leaves_the_row_that_was_begun():
    def fail(finished, total):
        raise OSError("no more")

    with pytest.raises(OSError, match="no more") as caught:
        pk.reproduce("steps", trials=3, seed=0, callback=fail)
    (table,) = caught.value.finished.to_dict()["tables"]
    assert [row["trials"] for row in table["rows"]] == [1]


def test_a_failure_in_tune_leaves_the_best_candidate_so_far(latin, monkeypatch):
    optuna = pytest.importorskip("optuna")
    ask, calls = optuna.Study.ask, itertools.count()

    def ask_twice(study, space):
        if next(calls) == 2:
            raise MemoryError
        return ask(study, space)

    monkeypatch.setattr(optuna.Study, "ask", ask_twice)
    with pytest.raises(MemoryError) as caught:
        pk.tune(latin, time_limit=20, seed=0)
    tuning = caught.value.finished
    assert (tuning.candidates, tuning.settings, tuning.confirmation.interrupted) == (2, {}, True)
    assert "beta" in tuning.winner
