"""How kernels are compiled and cached.

Numba's cache misses an edit to a callee in another file, and can be corrupted by two processes that save
different signatures. So the cache folder is named after all the compiled sources and the processor, and each
cached function has exactly one signature.
"""

import atexit
import functools
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import platformdirs
from numba.core import event

from epigauge.common.errors import InputError
from epigauge.common.files import check_writable, fingerprint, fingerprint_files

Function = Callable[..., Any]

# Kernels allocate nothing, so reference counting (_nrt) would only slow each call.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_COMPILING = threading.Lock()
_PASSING = ExitStack()
atexit.register(_PASSING.close)


def inlined(function: Function) -> Function:
    """For code that only other kernels call, and that should melt into them."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def subroutine(function: Function) -> Function:
    """For code that only other kernels call, and that is large or seldom run."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


class EntryPoint:
    """A kernel that Python calls, without the GIL. Its first call fixes its signature."""

    seconds_preparing = 0.0

    def __init__(self, function: Function) -> None:
        self._function = function
        self._compiled: Function | None = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.prepare(*arguments))(*arguments)

    def prepare(self, *arguments: Any) -> Function:
        """Load the kernel for arguments like these, or compile it if the cache lacks it."""
        with _COMPILING:
            if self._compiled is None:
                began = time.perf_counter()
                self._compiled = self._compile(tuple(map(numba.typeof, arguments)))
                EntryPoint.seconds_preparing += time.perf_counter() - began
        return self._compiled

    def _compile(self, signature: tuple[Any, ...]) -> Function:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
        try:
            with event.install_listener("numba:compile", _Announcer()):
                return numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(self._function)
        finally:
            numba.config.CACHE_DIR = users_folder


def stopwatch() -> Callable[[], float]:
    """Gives the seconds since now, less those spent loading or compiling kernels."""
    began = time.perf_counter() - EntryPoint.seconds_preparing
    return lambda: time.perf_counter() - EntryPoint.seconds_preparing - began


@functools.cache
def cache_folder() -> Path:
    package = Path(__file__).parents[2]
    sources = [package / "engine" / "layout.py", *package.glob("*/kernel/*.py")]
    processor = (
        numba.config.CPU_NAME or llvm.get_host_cpu_name(),
        numba.config.CPU_FEATURES or llvm.get_host_cpu_features().flatten(),
    )
    name = fingerprint([fingerprint_files(sources), numba.__version__, sys.version, processor])
    root = (
        os.environ.get("EPIGAUGE_CACHE_DIR")
        or numba.config.CACHE_DIR
        or platformdirs.user_cache_dir("epigauge")
    )
    folder = Path(root) / f"kernels-{name}"
    try:
        check_writable(folder)
    except InputError:
        print(
            f"epigauge: cannot write to {root}. Set EPIGAUGE_CACHE_DIR to compile only once.", file=sys.stderr
        )
        return Path(_PASSING.enter_context(tempfile.TemporaryDirectory(prefix="epigauge-")))
    return folder


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: object) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            print(
                "epigauge: compiling the engine for this processor. It takes under a minute and happens once, "
                "for all models.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, _: object) -> None:
        pass
