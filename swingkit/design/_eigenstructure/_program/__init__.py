"""The problem as a nonlinear program for IPOPT, with exact derivatives.

_feasibility   moves a start into the program's feasible set
_nlp           the program
_target_terms  its assignment equations, excitations and headings, with their derivatives
_gains         its control effort and gain limit
_disk_margin   its constraints on the disk margin
"""
