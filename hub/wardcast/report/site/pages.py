"""The pages of a hub's site. They lie side by side in one folder, and each needs nothing but itself."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wardcast.contracts.errors import InputError
from wardcast.report.pages.html import TEMPLATES, as_script_data
from wardcast.report.prose import tables
from wardcast.report.site.forecasts import forecasts_of, has_forecasts
from wardcast.storage.reader import StoredRun
from wardcast.tables.files import replacing

MARK = ".wardcast-site"
"""The file that lists the pages, so that the next build removes only its own."""
LONGEST_TEXT = 5000


@dataclass(frozen=True)
class Facts:
    """What the hub knows beside its forecasts."""

    name: str
    folder: str
    """Left out of the paths that the site shows."""
    rounds: Mapping[str, str]
    """Their ids by origin."""
    submitted: Mapping[str, set[str]]
    """By model, the ids of the rounds for which it has a file."""
    metadata: Mapping[str, Mapping[str, Any]]
    places: Mapping[str, str]
    """The names of locations that go by a code."""


def check_folder(folder: Path) -> None:
    visible = [path for path in folder.glob("*") if not path.name.startswith(".")]
    if folder.is_file() or (visible and not (folder / MARK).is_file()):
        raise InputError(f"{folder} holds other files than a hub's site. Give a new folder.")


def write_site(run: StoredRun, board: pd.DataFrame, facts: Facts, folder: Path) -> Path:
    earlier = (folder / MARK).read_text("utf-8").split() if (folder / MARK).is_file() else []
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MARK).touch()
    written = []
    for name, template, fields in _Site(run, board, facts).pages():
        with replacing(folder / name) as unfinished:
            unfinished.write_text(TEMPLATES.get_template(template).render(hub=facts.name, **fields), "utf-8")
        written.append(name)
    for page in folder.glob("*.html"):
        if page.name in set(earlier) - set(written):
            page.unlink()
    (folder / MARK).write_text("\n".join(written), "utf-8")
    return folder / "index.html"


class _Site:
    def __init__(self, run: StoredRun, board: pd.DataFrame, facts: Facts) -> None:
        self.run, self.board, self.facts = run, board, facts
        self.model_pages = _file_names("model", sorted({*facts.submitted, *facts.metadata}, key=str.casefold))
        drawn = {
            origin: [t for t in run.manifest.targets if has_forecasts(run, t, origin)] for origin in run.scored_origins
        }
        self.round_pages = {origin: _file_names(f"round-{origin}", names) for origin, names in drawn.items() if names}

    def pages(self) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """Each page's file name, its template and its fields."""
        rounds = {self._id(origin): pages for origin, pages in reversed(self.round_pages.items())}
        latest: dict[str, Any] = {}
        for origin, pages in self.round_pages.items():
            for target, name in reversed(pages.items()):
                content = forecasts_of(self.run, target, origin, self.facts.places)
                latest = {
                    "round": self._id(origin),
                    "target": target,
                    "targets": pages,
                    "content": as_script_data(content),
                }
                latest |= {"locations": [place["name"] for place in content["locations"]], "models": content["models"]}
                yield name, "round.html", latest
        yield "index.html", "round.html", latest | {"is_latest": True}
        yield "rounds.html", "rounds.html", {"rounds": rounds}
        boards = {target: tables.short_leaderboard(rows) for target, rows in self.board.groupby("target", sort=False)}
        warnings = [warning.replace(self.facts.folder + os.sep, "") for warning in self.run.manifest.warnings]
        fields = {"boards": boards, "baseline": self.run.manifest.baseline, "warnings": warnings}
        yield "leaderboard.html", "leaderboard.html", fields
        yield "models.html", "models.html", {"models": self.model_pages, "submitted": self.facts.submitted}
        for model, name in self.model_pages.items():
            yield name, "model.html", self._model(model)

    def _id(self, origin: str) -> str:
        return self.facts.rounds.get(origin, origin)

    def _model(self, model: str) -> dict[str, Any]:
        own, every = self.facts.submitted.get(model, set()), sorted(map(self._id, self.run.scored_origins))
        board = self.board.assign(rank=self.board.groupby("target").cumcount() + 1)
        rows = board[board["model"] == model]
        sizes = board["target"].value_counts()
        return {
            "model": model,
            "metadata": {str(key): _as_text(value) for key, value in self.facts.metadata.get(model, {}).items()},
            "record": {
                target: (held["rank"].item(), sizes[target], tables.short_leaderboard(held.drop(columns="rank")))
                for target, held in rows.groupby("target", sort=False)
            },
            "submitted": sorted(own & set(every)),
            "missed": [name for name in every if name not in own],
            "rounds": len(every),
        }


def _file_names(kind: str, names: list[str]) -> dict[str, str]:
    """Names that would come to the same file get a number."""
    files: dict[str, str] = {}
    for number, name in enumerate(names):
        plain = f"{kind}-{re.sub(r'[^a-z0-9_]+', '-', name.lower()).strip('-')[:80]}"
        files[name] = f"{plain}.{number}.html" if f"{plain}.html" in files.values() else f"{plain}.html"
    return files


def _as_text(value: Any, depth: int = 0) -> str:
    """YAML can hold itself, so this goes only so deep."""
    if isinstance(value, Mapping | list):
        parts = list(value.values() if isinstance(value, Mapping) else value)[:50] if depth < 2 else ["…"]
        return ("; " if not depth else ", ").join(_as_text(part, depth + 1) for part in parts)[:LONGEST_TEXT]
    return {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value)[:LONGEST_TEXT]
