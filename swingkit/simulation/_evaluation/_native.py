"""Machine code for a model that is run many times, where a C compiler exists.

It gives the same numbers as CasADi's interpreter, so a missing compiler costs only time.
"""

import os
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

import casadi as ca

from swingkit._errors import InputError, warn
from swingkit.simulation._evaluation._cache import SUFFIX, LibraryCache, digest

# Machine code saves about its own compilation time in this many steps, whatever the model's size.
_BREAK_EVEN_STEPS = 20_000
_MOST_OPERATIONS = 200_000  # beyond this, the compiler's time grows faster than the model
# no fused multiply-add, which would round differently from the interpreter
_FLAGS = ["-O1", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC"]
_TIME_LIMIT = 300.0  # s, for the compiler


def worth_compiling(steps: int, operations: int) -> bool:
    """Whether to compile a model of this many operations that has run this many steps."""
    policy = os.environ.get("SWINGKIT_NATIVE", "auto")
    if policy not in ("auto", "always", "never"):
        raise InputError(f"SWINGKIT_NATIVE is {policy!r}. Set it to auto, always or never.")
    # On a large model the compiler takes longer for each operation.
    enough = _BREAK_EVEN_STEPS * max(1, operations / _MOST_OPERATIONS * 5)
    return policy == "always" or (policy == "auto" and steps >= enough)


def compiled(functions: dict[str, ca.Function]) -> dict[str, ca.Function]:
    """The functions in machine code, from the cache or built now; empty if that is impossible."""
    compiler = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    if not compiler or sum(f.n_instructions() for f in functions.values()) > _MOST_OPERATIONS:
        return {}
    generator = ca.CodeGenerator("model")
    for source in functions.values():
        generator.add(source)
    code = generator.dump()
    key = digest("\n".join([code, *_FLAGS, platform.system(), platform.machine()]).encode())
    try:
        cache = LibraryCache()
        library = cache.find(key) or cache.store(key, _build(compiler, code))
        return {name: ca.external(f.name(), str(library)) for name, f in functions.items()}
    except (OSError, InputError, RuntimeError, subprocess.SubprocessError) as error:
        warn(f"Runs stay slower, as compiling to machine code failed: {error}")
        return {}


def _build(compiler: str, code: str) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        source, built = Path(scratch, "model.c"), Path(scratch, f"model{SUFFIX}")
        source.write_text(code, encoding="utf-8")
        command = [compiler, *_FLAGS, str(source), "-o", str(built), "-lm"]
        # No pipes: the compiler's own children would hold them open past the time limit.
        quiet = subprocess.DEVNULL
        subprocess.run(command, check=True, stdout=quiet, stderr=quiet, timeout=_TIME_LIMIT)
        return built.read_bytes()
