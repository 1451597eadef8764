"""Living in an interpreter: warnings, progress, threads, signals and processes."""

import importlib.metadata
import multiprocessing
import signal
import sys
import threading
import warnings
from pathlib import Path

import pytest
from pytest import approx

import fissura


@pytest.fixture
def endless(barrier):
    """A tracer's run that would take hours."""
    barrier["mesh"]["cells"] = [100, 100]
    barrier["matrix"][0]["porosity"] = 1
    barrier["boundary"][0]["concentration"] = "sin(t)^2"
    return barrier | {"transport": {"end": 1e4, "steps": 10**7}}


@pytest.fixture
def ctrl_c():
    """The signal of Ctrl-C, which a job in a shell's background would otherwise ignore."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield signal.SIGINT
    signal.signal(signal.SIGINT, before)


def test_notes_and_warnings_point_at_the_call(barrier):
    barrier["point"] = [{"at": [0.3, 0.3], "rate": 1}]
    barrier["matrix"].append({"where": "x < 0.3", "permeability": 2})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fissura.solve(barrier)
    said = {warning.category: str(warning.message) for warning in caught}
    assert "point source" in said[fissura.Note]
    assert "cuts through" in said[fissura.ModelWarning]
    assert {warning.filename for warning in caught} == {__file__}


def test_a_signal_stops_the_job_and_nothing_is_written(endless, ctrl_c):
    def interrupt(stage, share):
        if stage == "transport" and timer.ident is None:
            timer.start()

    timer = threading.Timer(0.1, signal.raise_signal, [ctrl_c])
    with pytest.raises(KeyboardInterrupt):
        fissura.transport(endless, output="out", progress=interrupt)
    assert [path for path in Path().rglob("*") if path.is_file()] == []


def test_other_threads_run_during_a_job(endless):
    """The job ends only once the main thread, which needs the interpreter's lock, has asked for that."""
    has_started, is_enough = threading.Event(), threading.Event()

    def watch(stage, share):
        if stage == "transport":
            has_started.set()
        if is_enough.is_set():
            raise TimeoutError

    def work():
        with pytest.raises(TimeoutError):
            fissura.transport(endless, progress=watch)
        ended.append(True)

    ended = []
    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    assert has_started.wait(60)
    is_enough.set()
    worker.join(60)
    assert ended


def test_progress_is_one_line_that_is_cleared(barrier, capsys, monkeypatch):
    monkeypatch.setattr("fissura._messages.QUIET_START", 0)
    fissura.solve(barrier, progress=True)
    shown = capsys.readouterr().err
    assert "(0 s)" in shown and "\n" not in shown and shown.endswith(" \r")
    fissura.solve(barrier, progress=False)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_processes_return_results_and_errors(barrier, method):
    # A child of `fork` must not rely on threads that its parent has started.
    fissura.solve(barrier)
    with multiprocessing.get_context(method).Pool(2) as pool:
        results = pool.map_async(fissura.solve, [barrier] * 3).get(120)
        with pytest.raises(fissura.Error, match="missing.toml"):
            pool.apply_async(fissura.solve, ["missing.toml"]).get(120)
    assert [result.fractures.cell_data["jump"].mean() for result in results] == approx([-0.5] * 3)


def test_a_missing_package_is_named(barrier, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvista", None)
    with pytest.raises(fissura.Error, match="pip install pyvista"):
        fissura.solve(barrier).to_pyvista()


def test_the_wheel_carries_the_licences_of_what_it_links():
    files = {file.name: file for file in importlib.metadata.files("fissura")}
    text = files["LICENSE-THIRD-PARTY"].read_text()
    for holder in "Regents of the University of Minnesota", "Microsoft Corporation", "Meta Platforms", "rusqlite":
        assert holder in text
