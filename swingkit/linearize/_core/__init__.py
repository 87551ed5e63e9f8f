"""The linear algebra that every analysis and design method shares. Each job is done in one place.

_state_space     `StateSpace`: dense A, B, C, D, in continuous or discrete time
_descriptor      `Descriptor`: the sparse form, which keeps the algebraic variables
_elimination     a dense matrix and its derivative from a Jacobian with algebraic variables
_feedback        closing a loop, always as u = w + K y
_modal_factors   residues, and the derivatives of eigenvalues with respect to a gain
_root_locus      following poles as a gain rises
_pade            a delay as a `StateSpace`
_eigen, _schur   the dense eigenproblem
_pencil, _state_matrix, _arnoldi   solves and products with a large sparse model
_reference, _sparse_reference      the reference modes, such as the common angle of a grid
_neutral         the modes at zero that integrators in parallel cause

Damping ratios are in `swingkit._eigenvalues`, and checks of arguments in `swingkit._checks`.
"""
