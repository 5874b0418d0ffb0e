"""A run's folder. Every file appears whole or not at all."""

from __future__ import annotations

import copy
import json
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from wardcast.contracts.errors import InputError
from wardcast.storage import observations_file, result_file
from wardcast.storage.manifest import FORMAT, Manifest
from wardcast.storage.result import Result
from wardcast.storage.result_file import Encoded
from wardcast.storage.states import STATES, States
from wardcast.storage.submitted import Submitted
from wardcast.tables.files import ANOTHER_OUT, UNFINISHED, patiently, remove, replacing, write_lastingly, writing_to

if TYPE_CHECKING:
    from wardcast.contracts.observations import Observations

COMPARISONS = "report-compare-*.html"
MANIFEST, LOCK = "run.json", ".wardcast.lock"
_RESULT = re.compile(r"\d{4}(-\d\d)+-[0-9a-f]{20}(\.samples|\.scores)?\.nc")
_IGNORED = re.compile(
    rf"{re.escape(LOCK)}|{UNFINISHED.pattern}|\.DS_Store|\._.*|desktop\.ini|Thumbs\.db", re.IGNORECASE
)
"""A folder with nothing else counts as empty. File managers leave some of these unasked."""


class _Damaged(InputError):
    pass


class RunFolder:
    def __init__(self, folder: str | Path | None, deferring: bool = False) -> None:
        """Without a folder, a temporary one that lasts as long as this object.

        If `deferring`, that leaves submitted results in memory until `settled` is called. No other process sees them.
        """
        self._unwritten: dict[str, Result] = {}
        self._homes: Mapping[str, Path] = {}
        self._deferring = deferring and folder is None
        self.folder = Path(tempfile.mkdtemp(prefix="wardcast-") if folder is None else folder)
        self.temporary, self.states = folder is None, States(self.folder)
        if self.temporary:
            weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def reading_from(self, homes: Mapping[str, Path]) -> RunFolder:
        """The same folder, but with these results and observations read from other runs' folders."""
        view = copy.copy(self)
        view._homes = {**self._homes, **homes}
        return view

    def settled(self) -> Path:
        """The folder, with all its files."""
        self._deferring = False
        for file in list(self._unwritten):
            self.write(file, result_file.encode(self._unwritten[file]))
            del self._unwritten[file]
        return self.folder

    @contextmanager
    def writing(self) -> Iterator[Manifest | None]:
        """Hold the folder against other runs, and give the manifest of the run in it, if there is a sound one.

        A folder that holds anything but a run is refused untouched. A new one is removed if its run is refused.
        """
        if self.folder.is_file():
            raise InputError(f"{self.folder} is a file. Give --out a new or empty folder.")
        others = self._contents()
        if others and not self._is_run() and not self._copies_of_data():
            raise InputError(f"{self.folder} holds other files, such as {others[0].name}. Give --out a new folder.")
        made = [folder for folder in (self.folder, *self.folder.parents) if not folder.exists()]
        lock = FileLock(self.folder / LOCK)
        try:
            with writing_to(self.folder, ANOTHER_OUT):
                self.folder.mkdir(parents=True, exist_ok=True)
                lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"Another run is writing to {self.folder}. Wait for it, or give another --out.") from None
        new = not self._contents()
        try:
            try:
                yield self._sound_manifest()
            finally:
                lock.release()
        except InputError:
            if new and self.has_no_work:
                with suppress(OSError):
                    for path in (self.folder / MANIFEST, *self._copies_of_data(), self.folder / LOCK):
                        path.unlink(missing_ok=True)
                    for folder in made:
                        folder.rmdir()
            raise

    @property
    def has_no_work(self) -> bool:
        return not any((self.folder / name).exists() for name in ("results", STATES))

    def _contents(self) -> list[Path]:
        return [path for path in self.folder.glob("*") if not _IGNORED.fullmatch(path.name)]

    def _copies_of_data(self) -> list[Path]:
        return [path for path in self.folder.glob("observations-*.nc") if observations_file.NAME.fullmatch(path.name)]

    def _sound_manifest(self) -> Manifest | None:
        try:
            return self.manifest() if self._is_run() else None
        except _Damaged:
            return None

    def _is_run(self) -> bool:
        path = self.folder / MANIFEST
        return path.is_file() and path.read_bytes().startswith(b'{"wardcast_format":')

    def manifest(self) -> Manifest:
        damaged = _Damaged(f"{self.folder / MANIFEST} is damaged. Run the same command again: its results are reused.")
        if not self._is_run():
            if self.folder.is_dir() and self._copies_of_data():
                raise damaged
            raise InputError(f"{self.folder} is not a run. Give the folder that --out named.")
        try:
            content = json.loads((self.folder / MANIFEST).read_bytes())
            if content["wardcast_format"] <= FORMAT:
                return Manifest.model_validate(content)
        except (ValueError, TypeError):
            raise damaged from None
        raise InputError(f"{self.folder} has format {content['wardcast_format']}, from a later wardcast. Upgrade.")

    def describe(self, manifest: Manifest, observations: bytes) -> None:
        """Make this the folder's run. The report of another goes."""
        content, path = manifest.model_dump_json().encode(), self.folder / MANIFEST
        if not path.is_file() or path.read_bytes() != content:
            for page in [self.folder / "report.html", *self.folder.glob(COMPARISONS)]:
                remove(page)
        write_lastingly(self.folder / manifest.observations, observations)
        write_lastingly(path, content)

    def page(self, name: str, issued: str | None = None) -> Path:
        """Where a page goes. It must outlast a temporary folder, and not replace that of a later issue."""
        is_replaced = issued is not None and (now := self._sound_manifest()) is not None and now.issued != issued
        return Path(tempfile.mkdtemp() if self.temporary or is_replaced else self.folder) / name

    def observations(self, name: str) -> Observations:
        try:
            return observations_file.read(self._homes.get(name, self.folder) / name)
        except (OSError, ValueError):
            if (now := self._sound_manifest()) is not None and now.observations != name:
                raise InputError(f"A later command has replaced this run in {self.folder}. Open it again.") from None
            raise InputError(f"{self.folder / name} is missing or damaged. Run the same command again.") from None

    def path(self, file: str, part: str = "") -> Path:
        folder = self.folder if part == ".scores" else self._homes.get(file, self.folder)
        return folder / f"results/{file}{part}.nc"

    def put(self, file: str, part: str, content: bytes) -> None:
        with replacing(self.path(file, part), ANOTHER_OUT) as path:
            path.write_bytes(content)

    def get(self, file: str, part: str = "") -> bytes | None:
        """None if it is missing or damaged."""
        if file in self._unwritten:
            return None if part else result_file.encode(self._unwritten[file]).summary
        try:
            path = self.path(file, part)
            content = patiently(path.read_bytes, path)
        except FileNotFoundError:
            return None
        return content if result_file.intact(content) else None

    def receive(self, file: str, submitted: Submitted) -> None:
        held = submitted.held
        if isinstance(held, Result) and self._deferring:
            self._unwritten[file] = held
        else:
            self.write(file, submitted.encoded())

    def unwritten(self, file: str) -> Result | None:
        return self._unwritten.get(file)

    def write(self, file: str, encoded: Encoded, scores: bytes | None = None) -> None:
        """The summary goes last: it marks the result as done."""
        remove(self.path(file))
        if scores is not None:
            self.put(file, ".scores", scores)
        if encoded.samples is None:
            remove(self.path(file, ".samples"))
        else:
            self.put(file, ".samples", encoded.samples)
        self.put(file, "", encoded.summary)

    def holds(self, file: str, samples: bool) -> bool:
        """Whether a result is here, whole and final."""
        summary = self.get(file)
        if summary is None or result_file.is_transient(summary):
            return False
        return not samples or self.get(file, ".samples") is not None or not result_file.has_samples(summary)

    def read(self, file: str, samples: bool) -> Encoded:
        summary = self.get(file)
        wanted = samples and summary is not None and result_file.has_samples(summary)
        paths = self.get(file, ".samples") if wanted else None
        if summary is None or (wanted and paths is None):
            damaged = self.path(file, ".samples" if wanted else "")
            raise InputError(f"{damaged} is missing or damaged. Run the same command again to recompute it.")
        return Encoded(summary, paths)

    def tidy(self, manifest: Manifest, prune: bool) -> None:
        """Remove unfinished files, earlier copies of the data and, if asked, the results that this run does not use."""
        hidden = (*self.folder.glob(".*"), *self.folder.glob("results/*/.*"), *self.folder.glob(f"{STATES}/*/.*"))
        litter = [path for path in hidden if UNFINISHED.fullmatch(path.name)]
        for path in litter + [path for path in self._copies_of_data() if path.name != manifest.observations]:
            with suppress(OSError):  # One that is open somewhere goes next time.
                path.unlink()
        used = {record.file for record in manifest.results}
        for path in self.folder.glob("results/*/*.nc") if prune else ():
            if _RESULT.fullmatch(path.name) and f"{path.parent.name}/{path.name.split('.')[0]}" not in used:
                remove(path)
