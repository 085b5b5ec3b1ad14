import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import exact
import pytest

from epigauge import fit, identify, report
from epigauge.reporting.findings import fit_findings
from epigauge.reporting.fit_chapters import comparison_chapter, variants_chapter
from epigauge.reporting.structural import checks_chapter

pytestmark = pytest.mark.filterwarnings("ignore::epigauge.EpigaugeWarning")

ODD = "<script>$\\frac{$</script>"


@pytest.fixture(scope="module")
def fitted():
    return fit(exact.model(name=ODD), {ODD: exact.DATA, "other": exact.DATA}, seed=1)


def changed(result, **columns):
    return replace(result, summary=result.summary.assign(**columns))


def texts(findings):
    return " ".join(finding.text for finding in findings)


def test_the_page_stands_alone_and_a_users_text_stays_text(fitted, tmp_path):
    page = report(fitted, tmp_path / "page.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;$\\frac{$" in page
    assert all(address.startswith(("data:", "#")) for address in re.findall(r'(?:src|href)="([^"]*)"', page))
    figures = [ElementTree.fromstring(base64.b64decode(text)) for text in re.findall(r'xml;base64,([^"]*)"', page)]
    assert len(figures) == 5
    assert not any(element.tag.endswith("script") for figure in figures for element in figure.iter())


def test_findings_follow_the_tables(fitted):
    clear = changed(fitted, prior_share=0.1, prior_max=9.0, prior_min=0.0)
    assert re.search(r"The data determine beta = \S+ \(.*\) and gamma", texts(fit_findings(clear)))
    assert "say little about gamma" in texts(fit_findings(changed(clear, prior_share=[0.1, 0.93])))
    assert "gamma presses against" in texts(fit_findings(changed(clear, prior_max=[9, clear.summary.q975[1]])))
    assert "determine" not in texts(fit_findings(replace(clear, converged=False)))
    judged = texts(fit_findings(replace(clear, provenance={"truth": {"beta": clear.summary.q50[0], "gamma": 7}})))
    assert re.search(r"hold the true beta.*miss the true gamma \(7\)", judged)


def test_a_narrower_ode_fit_is_said_to_understate_the_uncertainty(fitted):
    ode = replace(changed(fitted, sd=fitted.summary.sd / [4, 1]), provenance=fitted.provenance | {"dynamics": "ode"})
    said = texts(comparison_chapter("", {"b": fitted, "a": ode}).findings)
    assert re.search(r"ODE fit \(a\) understates.*factor of 4.0 for beta", said)
    assert "gamma" not in said
    swept = variants_chapter("", {"1": fitted, "2": replace(fitted, converged=False)}, "nu")
    assert "1 of the 2 fits converged" in texts(swept.findings)


def test_published_verdicts_are_set_beside_ours_and_a_witness_is_drawn():
    result = identify("seir", unknown=["S", "E"], known="contact", seed=1).to_dict()
    claims = [{"parameters": "local"}, {"beta": "global", "S": "global"}]
    chapter = checks_chapter("", [result | {"title": "case", "published": claim, "note": ""} for claim in claims])
    assert [row[3] for row in chapter.tables[0].rows] == ["agrees", "differs"]
    assert "alpha = 0.33, gamma = 0.11" in chapter.pictures[0].caption
