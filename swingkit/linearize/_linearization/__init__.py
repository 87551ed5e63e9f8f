"""From a compiled system at an operating point to a linear model and its derivatives.

_at                 `linearize_at`
_signals            from the names of inputs and outputs to their places in the equations
_jacobians          the descriptor form, with continuous equivalents of sampling and delays
_pade_check         whether the approximation of the delays can decide stability
_hybrid_at          the form that keeps the samplers and delays, for the exact model
_mode_sensitivity   `mode_sensitivity`
_eigenvalue_jacobian   derivatives of the descriptor form's eigenvalues
_sampled_sensitivity   derivatives of the exact modes of a sampled system
"""
