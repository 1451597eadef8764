import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def barrier():
    """A barrier across the unit square, as resistive as the rock: the rate is 1/2, and the pressure jumps by 1/2."""
    return {
        "mesh": {"box": [[0, 0], [1, 1]], "cells": [8, 8]},
        "matrix": [{"permeability": 1}],
        "fracture": [{"where": "x == 0.5", "aperture": 0.01, "permeability": 0.01}],
        "boundary": [{"group": "xmin", "pressure": 1}, {"group": "xmax", "pressure": 0}],
    }


@pytest.fixture
def command():
    """Runs the `fissura` that the package installs, and gives its exit status and its JSON."""

    def run(*arguments):
        program = Path(sys.executable).with_name("fissura")
        done = subprocess.run([program, *map(str, arguments), "--json"], capture_output=True, text=True)
        return done.returncode, json.loads(done.stdout)

    return run
