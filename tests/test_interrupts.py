"""Ctrl-C ends a call, even if the code in which it arrives drops it."""

import contextlib
import signal

import pytest

import swingkit as sk
from swingkit._interrupts import interruptible, raise_if_interrupted
from tests.parts import block


@pytest.fixture(autouse=True)
def default_handler():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def drop_an_interrupt():
    with contextlib.suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("then", [lambda: None, lambda: 1 / 0, raise_if_interrupted])
def test_a_dropped_interrupt_is_raised_again(then):
    with pytest.raises(KeyboardInterrupt):
        interruptible(lambda: (drop_an_interrupt(), then()))()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert interruptible(lambda: raise_if_interrupted() or 3)() == 3


def test_compiling_ends_after_a_dropped_interrupt():
    def equations(s):
        drop_an_interrupt()
        yield sk.Eq(s.y, 1)

    with pytest.raises(KeyboardInterrupt):
        sk.compile_diagram(block(equations, y=sk.Output()))


def test_the_handler_of_a_program_stays_in_charge():
    calls = []
    signal.signal(signal.SIGINT, lambda *_: calls.append(1))
    interruptible(drop_an_interrupt)()
    assert calls == [1]
