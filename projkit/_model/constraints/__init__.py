"""Variables, and the constraints that are wired to them."""
