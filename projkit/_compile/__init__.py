"""The bridge to numba. Importing anything below imports numba, so do it late."""
