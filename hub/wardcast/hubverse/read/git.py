"""What a hub's git history knows: when files came, and what they held before they were overwritten."""

from __future__ import annotations

import subprocess
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from wardcast.contracts.errors import InputError


class Commit(NamedTuple):
    id: str
    time: datetime
    is_first: bool
    """It has no parent here, as in a shallow clone, so what it holds may be far older."""


def _git(folder: Path, *arguments: str) -> bytes:
    command = ["git", "--literal-pathspecs", "-C", str(folder), *arguments]
    try:
        return subprocess.run(command, capture_output=True, check=True).stdout
    except FileNotFoundError:
        raise InputError(f"The history of {folder} cannot be read without git. Install it.") from None
    except subprocess.CalledProcessError as error:
        raise InputError(
            f"git cannot read {folder}: {' '.join(error.stderr.decode(errors='replace').split())}"
        ) from None


def is_tracked(folder: Path) -> bool:
    return any((place / ".git").exists() for place in (folder.resolve(), *folder.resolve().parents))


def is_shallow(folder: Path) -> bool:
    return _git(folder, "rev-parse", "--is-shallow-repository").strip() == b"true"


def commits(folder: Path, path: str, as_published: bool = False) -> list[Commit]:
    """Those that changed a file or a folder, the earliest first.

    Each has the time at which it was made. `as_published`, a change has that at which it reached the main line.
    """
    line = ["--first-parent"] if as_published else []
    options = ["--no-show-signature", "--ignore-missing", "--format=%H %cI %P", *line]
    rows = [row.split() for row in _git(folder, "log", *options, "HEAD", "--", path).decode().splitlines()]
    return [Commit(name, datetime.fromisoformat(time), not parents) for name, time, *parents in reversed(rows)]


def files_at(folder: Path, commit: Commit, path: str) -> dict[str, bytes]:
    """By their paths within the folder: the files at or under this path."""
    files = {}
    for entry in filter(None, _git(folder, "ls-tree", "-r", "-z", commit.id, "--", path).split(b"\0")):
        about, _, name = entry.decode(errors="replace").partition("\t")
        mode, _, blob = about.split()
        if mode.startswith("100") and ".." not in Path(name).parts:
            files[name] = _git(folder, "cat-file", "blob", blob)
    return files
