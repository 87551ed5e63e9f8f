"""Locating and handling the events that interrupt the integration.

Time events come from the user's `_changes` and from the sampling `_clocks`. State events come from
the zero `_crossings` of switches. `_handler` applies all that is due at one instant, with
`_impulses` where states must jump and `_folds` where algebraic loops must. `_smoothness` controls
the error of the crossing functions, and `_chatter` detects chattering. `_symmetries` detects loss
of synchronism and islanding, and `_followers` what only follows a symmetry when it is cut off.
`_rivals` warns if a change leaves the algebraic equations on a remote solution.
"""
