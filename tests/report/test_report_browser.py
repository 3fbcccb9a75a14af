import html
import json
import os
import re
import shutil
import subprocess

import pytest
from report_helpers import AWKWARD_NAME, comparison, policy

from windgym.evaluation.pages.comparison import save_report

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--allow-file-access-from-files",  # so that the probe may look into its frames
)
# The report runs no script, so a page around it measures it at a desk's and at a phone's width.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="1300"></iframe><iframe src="report.html" width="380"></iframe>
<script>
onload = () => document.body.textContent = JSON.stringify([0, 1].map(index => {
  const frame = frames[index], page = frame.document, root = page.documentElement;
  const texts = selector => [...page.querySelectorAll(selector)].map(node => node.textContent);
  return {
    pictures: [...page.images].map(image => image.naturalWidth > 0),
    requests: frame.performance.getEntriesByType("resource").map(entry => entry.name),
    overflow: root.scrollWidth - root.clientWidth,
    names: [...new Set([...page.querySelectorAll("tbody th b")]
      .filter(name => name.checkVisibility()).map(name => name.textContent))],
    verdicts: texts(".verdict .outcome"),
    best: [...page.querySelectorAll("td.best")].map(cell => cell.firstChild.textContent),
  };
}));
</script>"""


def test_a_browser_shows_the_report_wide_and_narrow_without_any_request(tmp_path):
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        pytest.skip(f"none of {', '.join(BROWSERS)} is on PATH")
    policies = {
        AWKWARD_NAME: policy(0.8, 2.0, source="pi"),
        "runs/" + "long" * 30: policy(0.9, 500.0, learned=True),
        **{f"folded {i}": policy(0.7, 3.0, reward=0.4, source=f"pi:{i}") for i in range(10)},
        "off": policy(0.95, 1.0, tripped=True),
    }
    save_report([comparison(policies)], tmp_path / "report.html")
    probe = tmp_path / "probe.html"
    probe.write_text(PROBE)
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={tmp_path / 'profile'}"
    command = [browser, *FLAGS, *as_root, profile, "--dump-dom", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()

    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))
    expected = {
        "pictures": [True] * 3,  # the trade-off, the traces and the spectra
        "requests": [],
        "overflow": 0,
        "names": [name for name in policies if not name.startswith("folded")],
        "verdicts": ["undecided", "undecided"],
        "best": ["0.5", "2", "0.5", "0.9"],
    }
    assert seen == [expected, expected]
