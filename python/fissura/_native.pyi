from collections.abc import Callable
from typing import Any

__version__: str

def run(
    job: str, subject: dict[str, Any], flags: list[tuple[str, Any]], listener: Callable[[str, Any], None]
) -> dict[str, Any]: ...
def run_command_line(arguments: list[str]) -> bool: ...
