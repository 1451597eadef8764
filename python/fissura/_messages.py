"""Errors, warnings and progress."""

import importlib
import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Result

Progress = bool | Callable[[str, float | None], object] | None

# A shorter job shows no progress, and the line is redrawn no more often than this. In seconds.
QUIET_START = 0.5
REDRAW = 0.1
# From `warnings.warn` up to the user's call: the listener, `_run` and the public function lie between.
USER_FRAME = 4


class Error(Exception):
    """Why a job failed, in the words of the `fissura` command.

    `result` is what was found all the same, if the job ran to its end and missed its `accuracy` or `min_order`.
    """

    __module__ = "fissura"
    result: "Result | None" = None


class Note(UserWarning):
    """Something to know about a job, which does not put its answer in doubt."""

    __module__ = "fissura"


class ModelWarning(UserWarning):
    """Something that may make the answer far off."""

    __module__ = "fissura"


def optional_module(name: str) -> ModuleType:
    """Imports a package that Fissura does not depend on."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        package = name.partition(".")[0]
        raise Error(f"this needs {package}, which is not installed; run `pip install {package}`") from error


class ProgressLine:
    """One line on standard error, which is redrawn in place."""

    def __init__(self) -> None:
        self.start = time.monotonic()
        self.next_redraw = self.start + QUIET_START
        self.width = 0

    def __call__(self, stage: str, share: float | None) -> None:
        now = time.monotonic()
        if now >= self.next_redraw:
            self.next_redraw = now + REDRAW
            done = "" if share is None else f" {share:.0%}"
            self.draw(f"{stage}{done} ({now - self.start:.0f} s)")

    def draw(self, text: str) -> None:
        print(f"\r{text:{self.width}}", end="\r" if not text else "", file=sys.stderr, flush=True)
        self.width = len(text)

    def clear(self) -> None:
        if self.width:
            self.draw("")


def is_watched() -> bool:
    """Whether this is the main process of a terminal or a notebook."""
    is_interactive = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return is_interactive and multiprocessing.parent_process() is None


class Listener:
    """Receives a job's events, on the thread that started it."""

    def __init__(self, progress: Progress) -> None:
        self.line = ProgressLine()
        wants_line = is_watched() if progress is None else progress
        self.show = progress if callable(progress) else self.line if wants_line else None
        self.stage = "starting"
        self.share: float | None = None
        self.said: set[str] = set()

    def __call__(self, kind: str, content: str | float) -> None:
        if kind in ("note", "warning") and content not in self.said:
            self.said.add(str(content))
            self.line.clear()
            warnings.warn(str(content), Note if kind == "note" else ModelWarning, stacklevel=USER_FRAME)
        elif kind == "stage":
            self.stage, self.share = str(content), None
        elif kind == "advance":
            self.share = float(content)
        if self.show is not None:
            self.show(self.stage, self.share)
