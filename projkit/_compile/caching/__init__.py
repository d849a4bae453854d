"""Machine code on disk, found again by a hash of everything that decides it."""
