"""Adds what the program offers now to fixtures/released/interface.json, which the tests hold every later build to.

Run it at a release. For a new command or key, first add a run that shows it to that file. Nothing is ever removed.
"""

import json
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import FIXTURES, PROGRAM

INTERFACE = FIXTURES / "released" / "interface.json"
KINDS = {bool: "boolean", int: "integer", float: "real", str: "text"}


def run(arguments: str, folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    return subprocess.run([PROGRAM, *arguments.split()], capture_output=True, text=True, cwd=folder, check=False)


def add_words(pinned: dict[str, str], key: str, words: list[str]) -> None:
    pinned[key] = " ".join(dict.fromkeys([*pinned.get(key, "").split(), *words]))


def leaves(value: object, pointer: str = "") -> Iterator[tuple[str, str]]:
    """The kind and the JSON pointer of each value. A list's first item stands for all."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, f"{pointer}/{key}")
    elif isinstance(value, list):
        yield from leaves(value[0], f"{pointer}/0") if value else [("list", pointer)]
    elif value is not None:
        yield KINDS[type(value)], pointer


def pin_flags(interface: dict[str, Any]) -> None:
    commands = run("-h").stdout.split("Commands:")[1].split("\n\n")[0]
    for command in re.findall(r"^  (?!help)(\w+)", commands, re.MULTILINE):
        entries = re.findall(r"^ +(?:(-\w), )?(--[\w-]+)( <)?", run(f"{command} -h").stdout, re.MULTILINE)
        add_words(interface["flags"], command, [flag for short, long, _ in entries for flag in (short, long) if flag])
        for flag in (long for _, long, takes_value in entries if takes_value):
            if choices := re.search(r"possible values: ([^\]]*)", run(f"{command} {flag} unknown").stderr):
                add_words(interface["values"], f"{command} {flag}", choices[1].replace(",", " ").split())


def pin_run(pinned: dict[str, Any], files: dict[str, str], folder: Path) -> None:
    (folder / "fixtures").symlink_to(FIXTURES)
    for name, text in files.items():
        (folder / name).write_text(text)
    done = run(f"{pinned['arguments']} --json", folder)
    pinned.setdefault("status", done.returncode)
    for kind, pointer in leaves(json.loads(done.stdout)):
        add_words(pinned.setdefault("keys", {}), kind, [pointer])
    writes = pinned.setdefault("writes", {})
    for path in sorted(folder.rglob("*")):
        if path.is_file() and path.name not in files and path.suffix != ".svg":
            header = path.read_text().splitlines()[0] if path.suffix == ".csv" else ""
            writes.setdefault(str(path.relative_to(folder)), header)


def main() -> None:
    interface = json.loads(INTERFACE.read_text())
    pin_flags(interface)
    for pinned in interface["runs"]:
        with tempfile.TemporaryDirectory() as folder:
            pin_run(pinned, interface["files"], Path(folder))
    INTERFACE.write_text(json.dumps(interface, indent=1) + "\n")


if __name__ == "__main__":
    main()
