"""Starts a new study, and runs the workflow that ships with the package on the study in this folder."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from epigauge.common.errors import InputError, listed
from epigauge.common.files import check_writable

_PACKAGE = Path(__file__).parents[1]
_EXAMPLE = Path(__file__).parent / "example"


def start_study(folder: Path) -> list[Path]:
    """Copy the example into the folder, and return the new files. If any is there already, copy none."""
    copies = {folder / file.relative_to(_EXAMPLE): file for file in sorted(_EXAMPLE.rglob("*.*")) if file.is_file()}
    if taken := [str(path) for path in copies if os.path.lexists(path)]:
        raise InputError(f"already has {listed(taken)}, and init never overwrites. Choose another folder.", str(folder))
    for path in copies:
        check_writable(path.parent)
    for path, source in copies.items():
        with path.open("xb") as file:
            file.write(source.read_bytes())
    return list(copies)


def run_workflow(arguments: Sequence[str]) -> int:
    """The arguments go to Snakemake, whose exit code is returned."""
    names_config = any(argument.startswith("--configfile") for argument in arguments)
    if not (names_config or Path("config/config.yaml").is_file() or {"-h", "--help"} & set(arguments)):
        raise InputError(
            "this folder has no config/config.yaml. Go to a study's folder, name a config with --configfile, "
            "or make a study with `epigauge init DIR`."
        )
    # A wheel has its own copy. An editable install's copy lies elsewhere and is stale, so it uses the checkout.
    root = _PACKAGE / "pipeline" if (_PACKAGE / "pipeline").is_dir() else _PACKAGE.parents[1]
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    if not any(argument.startswith(("--workflow-profile", "--profile")) for argument in arguments):
        command += ["--workflow-profile", str(root / "workflow" / "profiles" / "local")]
    if os.name == "posix":  # so that signals reach Snakemake itself, which then stops its jobs
        os.execv(sys.executable, [*command, *arguments])
    return subprocess.call([*command, *arguments])
