import numpy as np
import pytest

from projkit._experiments.statistics import Rate, median


@pytest.mark.parametrize(
    ("trials", "cutoff"), [(10, 2), (20, 0.5), (20, 100), (100, 0.1), (100, 1)]
)
def test_the_interval_covers_the_mean_of_cut_off_runs(trials, cutoff):
    lengths = np.random.default_rng(0).exponential(size=(3000, trials))
    ends = np.array([Rate.of(row.clip(max=cutoff), row < cutoff).interval() for row in lengths])
    assert ((ends[:, 0] <= 1) & (ends[:, 1] >= 1)).mean() == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("shape", [0.5, 3])
def test_the_interval_adapts_to_runs_that_are_not_exponential(shape):
    lengths = np.random.default_rng(0).gamma(shape, 1 / shape, (2000, 100))
    ends = np.array([Rate.of(row, row > 0).interval() for row in lengths])
    assert ((ends[:, 0] <= 1) & (ends[:, 1] >= 1)).mean() == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize(("ratio", "least", "most"), [(1, 0.03, 0.07), (4, 0.85, 1)])
def test_rows_are_told_apart_when_they_differ(ratio, least, most):
    lengths = np.random.default_rng(0).exponential([[1], [ratio]], (2000, 2, 20))
    pairs = [[Rate.of(row.clip(max=4), row < 4) for row in pair] for pair in lengths]
    assert least <= np.mean([one.differs_from(other) for one, other in pairs]) <= most


def test_failed_trials_count_as_work():
    assert Rate.of([10, 20, 90], [True, True, False]).mean == 60
    assert Rate.of([90, 90], [False, False]).mean is None


def test_the_median_needs_half_the_trials_solved():
    assert median([10, 20, 90], [True, True, False]) == 20
    assert median([10, 90, 90], [True, False, False]) is None
