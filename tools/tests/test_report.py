"""The convergence report, in a real browser."""

import html
import json
import os
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from common import fissura

# Added to a copy of the page, to ask the browser what it laid out.
PROBE = """<script>
const box = element => element.getBoundingClientRect();
const outside = (inner, outer) => inner.left < outer.left || inner.right > outer.right || inner.bottom > outer.bottom;
document.title = JSON.stringify({
  plots: [...document.querySelectorAll("svg")].map(svg => box(svg).width),
  curves: [...document.querySelectorAll("polyline")].filter(line => line.points.length == 3).length,
  clipped: [...document.querySelectorAll("text")].filter(text => outside(box(text), box(text.ownerSVGElement))).length,
  overflow: document.documentElement.scrollWidth > innerWidth,
  requests: performance.getEntriesByType("resource").length,
  text: document.body.innerText,
});
</script>"""
OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@pytest.mark.parametrize("width", [1280, 500])
def test_the_page_shows_the_study(width):
    study = fissura("verify", "--levels", "4,8,16", "--properties", "-o", "report")
    page = Path("report/report.html").read_text()
    assert not re.search(r"src=|href=|url\(|<script", page)
    Path("probe.html").write_text(page + PROBE)
    flags = [*OFFLINE.split(), "--disable-sync", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    command = ["chromium", "--headless", *flags, "--user-data-dir=profile", f"--window-size={width},900", "--dump-dom"]
    result = subprocess.run([*command, Path("probe.html").resolve().as_uri()], capture_output=True, timeout=120)
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", result.stdout.decode())[1]))
    assert len(seen["plots"]) == 9 and min(seen["plots"]) > 300
    assert (seen["curves"], seen["clipped"], seen["overflow"], seen["requests"]) == (27, 0, False, 0)
    assert study["verdict"] in seen["text"] and "8.41e-3" in seen["text"] and "W_D" in seen["text"]
    for picture in Path("report").glob("*.svg"):
        assert ElementTree.parse(picture).getroot().tag == "{http://www.w3.org/2000/svg}svg"
    assert json.loads(Path("report/report.json").read_text())["runs"] == study["runs"]
