"""What the scripts in this folder share: where things are, and how to run the program."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"
PROGRAM = os.environ.get("FISSURA_PROGRAM", str(ROOT / "target" / "release" / "fissura"))

# Open MPI, kept on this machine.
MPIRUN = ["mpirun", "--oversubscribe", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
MPIRUN += ["--allow-run-as-root"] if os.geteuid() == 0 else []

Summary = dict[str, Any]


class Failure(RuntimeError):
    """The program refused a job, with this message."""


def fissura(*arguments: object) -> Summary:
    """Runs a command and returns its JSON summary."""
    command = [PROGRAM, *map(str, arguments), "--json", "--quiet"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise Failure(result.stderr.strip())
    summary: Summary = json.loads(result.stdout)
    return summary


def external_data() -> Path | None:
    """The folder of data that is not part of the project, if there is one."""
    folder = os.environ.get("FISSURA_EXTERNAL_DATA")
    return Path(folder).resolve() if folder else None


def markdown(header: list[str], rows: list[list[str]]) -> str:
    """A table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def tetrahedral(four_fractures: str) -> str:
    """One of the paper's cases with its fractures as polygons, for Gmsh to mesh."""
    text = four_fractures.replace("cells = [8, 8, 8]", "size = 0.1")
    ends = {"x == 0 and y > 0": (0, 0.5), "y == 0 and x > 0": (0.5, 0)}
    ends |= {"x == 0 and y < 0": (0, -0.5), "y == 0 and x < 0": (-0.5, 0)}
    for condition, (x, y) in ends.items():
        polygon = [[0, 0, -0.5], [x, y, -0.5], [x, y, 0.5], [0, 0, 0.5]]
        text = text.replace(f'where = "{condition}"', f"polygon = {polygon}")
    return text
