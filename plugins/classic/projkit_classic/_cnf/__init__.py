"""The problem ``cnf``, and its files."""
