"""The problem ``clique``, and its files."""
