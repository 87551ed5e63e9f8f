"""Eigenstructure assignment: a compensator that puts chosen modes exactly at their targets.

Many compensators do that. `eigenstructure` optimizes among them, so that disturbances excite those
modes little and the other modes stay well damped. The source is Kshatriya, "Power System Controller
Design by Optimal Eigenstructure Assignment", PhD thesis, University of Manitoba, 2010. Equation
numbers in this folder are those of the thesis. Each file imports only from those below it.

_monlop            `eigenstructure`: sets up the multi-objective nonlinear optimization problem
                   (MONLOP)
_arguments         checks and converts the arguments
_default_targets   chooses the modes and their targets if the user does not
_relaxation        tries ever easier problems, if the first has no solution
_search            optimizes from several starts, and verifies the best result on the full plants
_nelder_mead       the optimizer of the thesis, for comparison
_local_search      the default optimizer: solves the program from one start, in stages
_program/          the nonlinear program for IPOPT
_statement/        the data of one problem, and the checks of a compensator
_assign            `assign_eigenstructure`: the assignment alone, without optimization
_resolvent         the plant's transfer matrix at a target
_result            `EigenstructureDesign`
"""
