"""scripts/bench [NAME ...]"""

import importlib
import platform
import sys
from pathlib import Path

import llvmlite.binding as llvm
import numba

MODULES = [*Path(__file__).parent.glob("[a-z]*.py"), *Path(__file__).parent.glob("*/__init__.py")]
NAMES = sorted(
    file.parent.name if file.stem == "__init__" else file.stem
    for file in MODULES
    if "\ndef run(" in file.read_text("utf-8")
)

if __name__ == "__main__":
    wanted = sys.argv[1:] or NAMES
    if not set(wanted) <= set(NAMES):
        sys.exit(f"The benchmarks are: {', '.join(NAMES)}.")
    processor = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    print(f"{processor}, Python {platform.python_version()}, Numba {numba.__version__}")
    for name in wanted:
        print(f"\n== {name} ==", flush=True)
        importlib.import_module(f"benchmarks.{name}").run()
