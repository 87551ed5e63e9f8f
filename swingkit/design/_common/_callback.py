"""Wrappers that let CasADi's solvers call NumPy functions, without losing their exceptions."""

from collections.abc import Callable, Iterable
from typing import Any

import casadi
import numpy as np

from swingkit._arrays import Array
from swingkit._interrupts import raise_if_interrupted


class Callback(casadi.Callback):  # type: ignore[misc]
    """A NumPy function of one vector, as a CasADi function."""

    def __init__(self, function: Callable[[Array], Any], size: int, shape: tuple[int, int]) -> None:
        super().__init__()
        self._function, self._size, self._shape = function, size, shape
        self.interruption: BaseException | None = None
        self.construct("numeric", {})

    def get_sparsity_in(self, _: int) -> Any:
        return casadi.Sparsity.dense(self._size)

    def get_sparsity_out(self, _: int) -> Any:
        return casadi.Sparsity.dense(*self._shape)

    def eval(self, arguments: list[Any]) -> list[Any]:
        # CasADi would print an exception, Ctrl-C included, and carry on. NaN ends the solve.
        if self.interruption is None:
            try:
                return [self._function(arguments[0].full().ravel())]
            except BaseException as error:
                self.interruption = error
        return [np.full(self._shape, np.nan)]


def ipopt_solver(
    name: str, problem: dict[str, Any], settings: dict[str, Any], **derivatives: casadi.Function
) -> casadi.Function:
    """A silent IPOPT that leaves the problem unscaled, and takes the given derivatives."""
    silent = {"print_time": False, "show_eval_warnings": False}
    unneeded = {"no_nlp_grad": True, "calc_lam_p": False}  # callbacks cannot be differentiated
    ipopt = {"print_level": 0, "sb": "yes", "nlp_scaling_method": "none", **settings}
    return casadi.nlpsol(name, "ipopt", problem, derivatives | silent | unneeded | {"ipopt": ipopt})


def raise_interruption(solver: casadi.Function, callbacks: Iterable[Callback]) -> None:
    """After a solve by IPOPT, raise the exception or Ctrl-C that stopped it, if there was one."""
    raise_if_interrupted()
    for callback in callbacks:
        if callback.interruption is not None:
            raise callback.interruption
    # CasADi also looks for Ctrl-C itself. That is the one exception that it throws through IPOPT.
    if solver.stats()["return_status"] == "NonIpopt_Exception_Thrown":
        raise KeyboardInterrupt
