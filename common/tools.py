"""Outside programs: running them, and reading their versions."""

import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Tool:
    """A program that was found. `prefix` stands before every call's own arguments."""

    name: str
    version: str
    path: Path
    prefix: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name} {self.version}"


def capture(
    command: Sequence[str | Path],
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
    time_limit: float | None = None,
) -> subprocess.CompletedProcess[str]:
    """Run a program to its end, with both of its output streams in `stdout`.

    After `time_limit` seconds it is killed, and `subprocess.TimeoutExpired` is raised.
    """
    return subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=time_limit,
        check=False,
    )


def read_version(
    command: Sequence[str | Path], pattern: str, environment: Mapping[str, str] | None = None
) -> str | None:
    """The first group of `pattern` in what the command prints; None if it does not run."""
    try:
        match = re.search(pattern, capture(command, environment=environment).stdout)
    except OSError:
        return None
    return match[1] if match else None


def is_at_least(version: str, oldest: tuple[int, ...]) -> bool:
    return tuple(map(int, re.findall(r"\d+", version))) >= oldest
