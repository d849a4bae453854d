"""The ways to pose a problem, and what a search asks of each."""
