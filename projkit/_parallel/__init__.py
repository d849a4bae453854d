"""Run tasks here, on local cores or on a Dask cluster, behind one interface.

A ``session`` has the workers. ``tasks`` says what travels, and ``pool`` hands it out. ``local`` and
``cluster`` are the two kinds of pool, and ``local_worker`` and ``cluster_worker`` are what runs at
the other end of each.
"""
