"""Writes LICENSE-THIRD-PARTY, the licences of all that the wheel links. `--check` fails if it is out of date."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from common import ROOT

TARGET = ROOT / "LICENSE-THIRD-PARTY"
PLATFORMS = ["x86_64-unknown-linux-gnu", "aarch64-apple-darwin"]
HEADER = """The compiled part of Fissura includes the Rust standard library (MIT OR Apache-2.0) and the crates
below, some of which bundle C libraries. Where a crate offers a choice that includes the MIT licence, that one is given.
tools/licences.py writes this file.
"""
NOTICE = re.compile(r"(LICEN[CS]E|COPYING|COPYRIGHT|NOTICE)(?!.*\.(rs|toml|py|sh|html)$)", re.IGNORECASE)
# The GPL covers only xz's scripts, and is the choice that we do not take for Zstandard.
NOT_LINKED = re.compile(r"(^|/)(tests?|examples|benches|docs?|contrib)/|COPYING\.L?GPL|zstd/COPYING")


def cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--locked", "--features", "python"]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


def licence_texts(folder: Path, expression: str) -> list[str]:
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and NOTICE.match(path.name)]
    files = [path for path in files if not NOT_LINKED.search(path.relative_to(folder).as_posix())]
    if "AND" not in expression and any("MIT" in path.name.upper() for path in files):
        files = [path for path in files if path.parent != folder or not re.search("APACHE|ZLIB", path.name.upper())]
    return [path.read_text(errors="replace") for path in files]


def all_licences() -> str:
    targets = [flag for platform in PLATFORMS for flag in ("--target", platform)]
    tree = cargo("tree", "--edges", "normal,no-proc-macro", "--prefix", "none", *targets)
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    # Each text, without regard to its spacing, with the crates that have it.
    texts: dict[str, str] = {}
    crates: dict[str, set[str]] = defaultdict(set)
    for package in json.loads(cargo("metadata", "--format-version", "1"))["packages"]:
        if package["name"] == "fissura" or f"{package['name']} v{package['version']}" not in linked:
            continue
        expression = package["license"] or "see its text"
        authors = ", ".join(author.split(" <")[0] for author in package["authors"]) or "its authors"
        without_file = f"By {authors}. The crate has no licence file; the terms of {expression} stand in this one."
        for text in licence_texts(Path(package["manifest_path"]).parent, expression) or [without_file]:
            key = "".join(text.split())
            texts.setdefault(key, "\n".join(line.rstrip() for line in text.strip("\r\n").splitlines()))
            crates[key].add(f"{package['name']} ({expression})")
    sections = sorted("\n".join(sorted(crates[key])) + f"\n\n{text}\n" for key, text in texts.items())
    return f"\n{'=' * 120}\n".join([HEADER, *sections])


def main() -> None:
    text = all_licences()
    if "--check" not in sys.argv:
        TARGET.write_text(text)
    elif TARGET.read_text() != text:
        sys.exit(f"{TARGET.name} is out of date; run tools/licences.py")


if __name__ == "__main__":
    main()
