"""The reports, in a real browser and in LaTeX."""

import html
import json
import os
import re
import shutil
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
  captions: document.querySelectorAll("figcaption").length,
  curves: [...document.querySelectorAll("polyline")].filter(line => line.points.length >= 3).length,
  clipped: [...document.querySelectorAll("text")].filter(text => outside(box(text), box(text.ownerSVGElement))).length,
  overflow: document.documentElement.scrollWidth > innerWidth,
  requests: performance.getEntriesByType("resource").length,
  text: document.body.innerText,
});
</script>"""
OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"

BARRIER = """
mesh = { box = [[0, 0], [200, 100]], cells = 8, shape = "tri" }
model.viscosity = 1e-3
matrix.permeability = 1e-15
fracture = { where = "x == 100 and y < 75", aperture = 0.1, permeability = 1e-20 }
boundary = [{ name = "in_#1 & 5% {$}", group = "xmin", inflow = 1e-7 }, { group = "xmax", pressure = 0 }]
line = { name = "across", from = [0, 25], to = [200, 25] }
"""


def browse(folder, width):
    """What the browser makes of a report, each of whose figures must be whole, captioned and also a file."""
    page = Path(folder, "report.html").read_text()
    assert not re.search(r"src=|href=|url\(|<script", page)
    Path("probe.html").write_text(page + PROBE)
    flags = [*OFFLINE.split(), "--disable-sync", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    command = ["chromium", "--headless", *flags, "--user-data-dir=profile", f"--window-size={width},900", "--dump-dom"]
    result = subprocess.run([*command, Path("probe.html").resolve().as_uri()], capture_output=True, timeout=120)
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", result.stdout.decode())[1]))
    assert (seen["clipped"], seen["overflow"], seen["requests"]) == (0, False, 0)
    roots = [ElementTree.parse(picture).getroot().tag for picture in Path(folder).glob("*.svg")]
    assert roots == ["{http://www.w3.org/2000/svg}svg"] * len(seen["plots"])
    assert seen["captions"] == len(seen["plots"]) and min(seen["plots"]) > 300
    return seen


@pytest.mark.parametrize("width", [1280, 500])
def test_the_page_shows_the_study(width):
    study = fissura("verify", "--levels", "4,8,16", "--properties", "-o", "report")
    seen = browse("report", width)
    assert (len(seen["plots"]), seen["curves"]) == (11, 27)
    assert study["verdict"] in seen["text"]
    assert "8.41\N{MULTIPLICATION SIGN}10\N{MINUS SIGN}3" in seen["text"]
    assert json.loads(Path("report/report.json").read_text())["runs"] == study["runs"]


def test_the_page_shows_one_run():
    Path("case.toml").write_text(BARRIER)
    fissura("solve", "case.toml", "--report", "-o", "run")
    seen = browse("run", 1280)
    assert (len(seen["plots"]), seen["curves"]) == (2, 1)
    assert "in_#1 & 5% {$}" in seen["text"] and "interval" in seen["text"]


def has_pgfplots():
    return shutil.which("pdflatex") and subprocess.run(["kpsewhich", "pgfplots.sty"], capture_output=True).stdout


@pytest.mark.skipif(not has_pgfplots(), reason="needs pdflatex and pgfplots")
@pytest.mark.parametrize("arguments", [["--levels", "2,4,8", "--properties"], ["case.toml"]])
def test_the_latex_compiles(arguments):
    Path("case.toml").write_text(BARRIER)
    fissura("verify", *arguments, "-o", "report")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "document"]
    result = subprocess.run(command, cwd="report", capture_output=True, text=True, errors="replace", timeout=120)
    assert result.returncode == 0 and "Overfull" not in result.stdout, result.stdout
