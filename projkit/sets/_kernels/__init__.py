"""The sets' projections for the compiled loop. Importing these imports numba."""
