"""The outcomes of comparisons, as numbers and as tables."""
