"""The suites: standard, combinatorial and convex."""
