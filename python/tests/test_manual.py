"""The manual's Python, as it is written."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fissura


def run_page(page):
    """Runs the page's blocks of Python as one script, and gives what that prints."""
    Path("script.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)))
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_reference(root):
    assert run_page(root / "docs/python.md").startswith("0.5\n")


def test_the_tutorial(root):
    assert "100 networks, of which 100 have guaranteed bounds" in run_page(root / "docs/tutorial-python.md")
    assert Path("permeability.png").stat().st_size > 0


def test_the_fit_of_a_pumping_test(root):
    printed = run_page(root / "docs/tutorial-pumping.md")
    fitted = re.search(r"upper (\S+) m²/s, lower (\S+) m²/s", printed).groups()
    assert [float(own) for own in fitted] == pytest.approx([2e-5, 5e-6], rel=0.1)
    assert "<circle" in Path("fitted/report.html").read_text()


def test_the_packages_own_example():
    outcome = doctest.testmod(fissura)
    assert outcome.attempted > 0 and outcome.failed == 0
