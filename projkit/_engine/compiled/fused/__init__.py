"""The fused loop, which runs a linear scheme in one pass over the state."""
