"""Where compiled kernels are kept.

Numba's cache misses an edit to a callee in another file, and its unlocked index can be corrupted by processes
that save different signatures or processors. So a folder is named after the sources and the processor.
"""

import atexit
import functools
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import llvmlite.binding as llvm
import numba
import platformdirs

from epigauge.common.errors import InputError
from epigauge.common.files import check_writable, fingerprint, fingerprint_files


def cache_folder(modules: Iterable[str]) -> Path:
    """The folder for a kernel that is compiled from these modules."""
    sources = fingerprint_files(Path(str(sys.modules[name].__file__)) for name in modules)
    processor = (
        numba.config.CPU_NAME or llvm.get_host_cpu_name(),
        numba.config.CPU_FEATURES or llvm.get_host_cpu_features().flatten(),
    )
    name = f"kernel-{fingerprint([sources, numba.__version__, sys.version, processor])}"
    root = os.environ.get("EPIGAUGE_CACHE_DIR") or numba.config.CACHE_DIR or platformdirs.user_cache_dir("epigauge")
    try:
        check_writable(Path(root) / name)  # or Numba would turn, in silence, to a folder beside the sources
    except InputError:
        return _stand_in(root) / name
    return Path(root) / name


@functools.cache
def _stand_in(root: str) -> Path:
    print(f"epigauge: cannot write to {root}. Set EPIGAUGE_CACHE_DIR to compile only once.", file=sys.stderr)
    folder = tempfile.mkdtemp(prefix="epigauge-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
