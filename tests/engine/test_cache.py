import os
import subprocess
import sys

import numba
import pytest

from epigauge.engine.kernel.cache import cache_folder

KERNELS = """
from helper import factor
from epigauge.engine.kernel.jit import exported

@exported
def scaled(x: float) -> float:
    return factor() * x

@exported
def outer(x: float) -> float:
    return scaled(x) + 1
"""
HELPER = "from epigauge.engine.kernel.jit import inlined\n@inlined\ndef factor():\n    return {}\n"


def start(folder, cache):
    command = [sys.executable, "-B", "-c", "import kernels; print(kernels.outer(1.75))"]
    environment = os.environ | {"EPIGAUGE_CACHE_DIR": str(cache)}
    return subprocess.Popen(
        command, cwd=folder, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


def test_the_cache_survives_a_race_an_edit_to_a_helper_and_an_unwritable_folder(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    racers = [process.communicate() for process in [start(tmp_path, tmp_path / "cache") for _ in range(3)]]
    assert [out for out, _ in racers] == ["4.5\n"] * 3
    assert any("compiling" in err for _, err in racers)
    assert start(tmp_path, tmp_path / "cache").communicate() == ("4.5\n", "")

    (tmp_path / "helper.py").write_text(HELPER.format(4))
    assert start(tmp_path, tmp_path / "cache").communicate()[0] == "8.0\n"

    out, err = start(tmp_path, tmp_path / "helper.py" / "cache").communicate()
    assert out == "8.0\n"
    assert "EPIGAUGE_CACHE_DIR" in err
    # Nothing was written beside the sources, so an install may be read-only.
    assert {path.name for path in tmp_path.iterdir()} == {"kernels.py", "helper.py", "cache"}


@pytest.mark.parametrize(
    ("owner", "name"), [(numba, "__version__"), (sys, "version"), (numba.config, "CPU_NAME")], ids=range(3)
)
def test_an_upgrade_or_another_processor_starts_from_an_empty_folder(tmp_path, monkeypatch, owner, name):
    monkeypatch.setenv("EPIGAUGE_CACHE_DIR", str(tmp_path))
    before = cache_folder(["epigauge"])
    assert cache_folder(["epigauge"]) == before
    monkeypatch.setattr(owner, name, "another")
    assert cache_folder(["epigauge"]) != before
