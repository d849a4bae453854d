"""The problem ``nonogram``, and its files."""
