"""Disturbances of a compiled grid, and measures of its response.

`_disturbances` and `_load_level` change the grid, and `_faults` combines the faults of a run.
`_inertia` measures rotor swings, `_labels` classifies modes, and `_clearing` finds the critical
clearing time.
"""
