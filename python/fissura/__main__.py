"""The `fissura` command."""

import sys

from . import _native


def main() -> int:
    return 0 if _native.run_command_line(["fissura", *sys.argv[1:]]) else 1


if __name__ == "__main__":
    sys.exit(main())
