"""The sets of real and complex numbers that vary continuously."""
