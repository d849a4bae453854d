"""The engines in machine code. Importing anything below imports numba, so do it late."""
