"""What numba is taught: vectors of lanes, the tiles that hold them, and raw memory."""
