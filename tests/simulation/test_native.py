import os
import shutil

import pytest

import swingkit as sk
from swingkit.blocks import signal
from swingkit.simulation._evaluation import _native
from tests.parts import Oscillator

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
posix = pytest.mark.skipif(os.name != "posix", reason="needs owners and modes")


def trace(damping=0.1):
    diagram = sk.Diagram().add(mass=Oscillator(zeta=damping), limit=signal.Saturation(-0.3, 0.3))
    return sk.simulate(sk.compile_diagram(diagram.chain("mass", "limit", "mass")), 5.0)["mass.x"]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SWINGKIT_CACHE", str(tmp_path))
    monkeypatch.setenv("SWINGKIT_NATIVE", "always")
    return tmp_path


@needs_compiler
def test_machine_code_gives_the_same_run_and_serves_other_parameters(cache, monkeypatch):
    native = trace()
    trace(damping=0.2)
    assert len(list(cache.rglob("*-*.*"))) == 1
    monkeypatch.setenv("SWINGKIT_NATIVE", "never")
    assert native == pytest.approx(trace(), abs=1e-12)


@needs_compiler
def test_a_damaged_library_is_rebuilt(cache):
    first = trace()
    (library,) = cache.rglob("*-*.*")
    library.unlink()  # writing to a library that is loaded would damage the process too
    library.write_bytes(b"damaged")
    assert trace().tolist() == first.tolist()
    assert [path.read_bytes() != b"damaged" for path in cache.rglob("*-*.*")] == [True]


def test_no_compiler_is_needed(cache, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert trace()[0] == 1.0
    assert not list(cache.iterdir())


@posix
@needs_compiler
def test_the_cache_is_private_whatever_the_umask(cache, monkeypatch):
    monkeypatch.setenv("SWINGKIT_CACHE", str(cache / "new" / "cache"))
    previous = os.umask(0)
    try:
        trace()
    finally:
        os.umask(previous)
    assert [path.stat().st_mode & 0o777 for path in cache.rglob("*")] == [0o700] * 4


@posix
@needs_compiler
@pytest.mark.parametrize("place", [".", "native-2"])
def test_nothing_is_loaded_from_a_folder_that_others_can_write(cache, monkeypatch, place):
    first = trace()
    (cache / place).chmod(0o777)
    monkeypatch.setattr(_native.ca, "external", lambda *_: pytest.fail("a library was loaded"))
    with pytest.warns(sk.SwingkitWarning, match="another user could put code"):
        assert trace() == pytest.approx(first, abs=1e-12)


@posix
@needs_compiler
def test_a_cache_of_another_user_is_not_used(cache, monkeypatch):
    trace()
    monkeypatch.setattr(os, "geteuid", lambda: cache.stat().st_uid + 1)
    with pytest.warns(sk.SwingkitWarning, match="another user could put code"):
        trace()


@posix
@needs_compiler
def test_a_library_that_others_can_write_is_rebuilt(cache):
    trace()
    (library,) = cache.rglob("*-*.*")
    library.chmod(0o666)
    trace()
    assert [path.stat().st_mode & 0o777 for path in cache.rglob("*-*.*")] == [0o700]


@needs_compiler
def test_a_compiler_that_takes_too_long_is_given_up(cache, monkeypatch):
    monkeypatch.setattr(_native, "_TIME_LIMIT", 0.0)
    with pytest.warns(sk.SwingkitWarning, match="timed out"):
        assert trace()[0] == 1.0
