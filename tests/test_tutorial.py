import os
import re
import subprocess
import sys
from pathlib import Path

from epigauge import load_fit, load_forecast

TUTORIAL = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text("utf-8")


def test_the_tutorials_commands_give_what_it_says(tmp_path):
    for text, name in re.findall(r"```yaml\n(# (\S+)\n.*?)```", TUTORIAL, re.DOTALL):
        (tmp_path / name).write_text(text, "utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", TUTORIAL, re.DOTALL))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr
    assert all(re.search(rf"{name} +global", done.stdout) for name in ("R0", "control", "fatality"))
    assert "rule forecast" in done.stdout

    fit = load_fit(tmp_path / "fit")
    summary = fit.summary.set_index("parameter")
    assert fit.converged
    for name, truth in {"R0": 2.4, "control": 0.75, "fatality": 0.8}.items():
        assert summary.q025[name] < truth < summary.q975[name]
    assert summary.estimate["R_after"] < 1
    kept, lifted = (
        load_forecast(path).states.query("variable == 'I'").q50.iloc[-1]
        for path in sorted(tmp_path.glob("fit/forecasts/*"))
    )
    assert lifted > 3 * kept
    assert "With control = 0 from the last row on (measures lifted)" in (tmp_path / "fit" / "report.html").read_text(
        "utf-8"
    )
