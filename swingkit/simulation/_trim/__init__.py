"""Equilibria and consistent initial states.

`_trim` has the public functions. `_point_solver` solves the equations together with the switches.
Where Newton's method cannot make progress, `_plateau` and `_relaxation` supply new guesses.
`_stable_branch` moves a point off the unstable solution of an algebraic loop, `_widening` moves
the limits that it lies outside of, and `_warnings` reports what else is wrong with it.
"""
