import os
import sys
from pathlib import Path

from epigauge.common.console import user_facing
from epigauge.study.paths import SLUG
from epigauge.study.plan import load_study

# There is no `configfile:` directive: Snakemake would merge a user's --configfile into it, and run both studies.
with user_facing():
    study = load_study(
        [Path(file) for file in workflow.config_settings.configfiles or ["config/config.yaml"]],
        workflow.config_settings.config,
    )
paths = study.paths

CONDA = str(Path(workflow.basedir) / "envs" / "environment.yaml")
uses_conda = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
os.environ.update(EPIGAUGE_PYTHON="python" if uses_conda else sys.executable)


wildcard_constraints:
    dataset=SLUG,
    forecast=SLUG,
    check=f"(fits/)?{SLUG}",
    fit=f"{SLUG}(/{SLUG})?",
    chapter=f"{SLUG}/{SLUG}",
    index=r"\d+",
