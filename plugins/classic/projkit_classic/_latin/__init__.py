"""The problem ``latin``, and its files."""
