"""Keeps Ctrl-C from being lost inside CasADi.

A `KeyboardInterrupt` that arrives while CasADi converts an argument or runs a solver may be
dropped, or turn into another error. So the signal is also noted, and raised again.
"""

import functools
import signal
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class _Handler:
    """Python's own handler of Ctrl-C, with a memory."""

    was_called = False

    def __call__(self, *_: object) -> None:
        self.was_called = True
        raise KeyboardInterrupt


def interruptible(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function end in `KeyboardInterrupt` after Ctrl-C. A program's own handler stays."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            return function(*args, **kwargs)
        signal.signal(signal.SIGINT, handler := _Handler())
        try:
            result = function(*args, **kwargs)
        except Exception:
            if not handler.was_called:
                raise
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if handler.was_called:
            raise KeyboardInterrupt
        return result

    return wrapper


def raise_if_interrupted() -> None:
    """In a long `interruptible` function, raise a Ctrl-C that was dropped since it began."""
    handler = signal.getsignal(signal.SIGINT)
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and isinstance(handler, _Handler) and handler.was_called:
        raise KeyboardInterrupt
