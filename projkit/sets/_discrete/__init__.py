"""The sets of bits, whole numbers and listed values."""
