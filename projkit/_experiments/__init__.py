"""Many searches: comparisons, races, tuning and the reproduction of published tables."""
