"""Done once for a problem: load its kernels, and lay its replicas out in tiles."""
