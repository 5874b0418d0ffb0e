"""A run's folder. Every file appears whole or not at all."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from wardcast.contracts.errors import InputError
from wardcast.io.files import UNFINISHED, replacing
from wardcast.storage import result_file
from wardcast.storage.manifest import FORMAT, Manifest
from wardcast.storage.result_file import Encoded

if TYPE_CHECKING:
    from wardcast.contracts.observations import Observations

MANIFEST, LOCK = "run.json", ".wardcast.lock"
_RESULT = re.compile(r"\d{4}-\d\d-\d\d-[0-9a-f]{20}(\.samples|\.scores)?\.nc")


class RunFolder:
    def __init__(self, folder: str | Path | None) -> None:
        """Without a folder, a temporary one that lasts as long as this object."""
        self.folder = Path(tempfile.mkdtemp(prefix="wardcast-") if folder is None else folder)
        self.temporary = folder is None
        if self.temporary:
            weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the folder against other runs. One that holds anything but a run is refused untouched."""
        if self.folder.is_file():
            raise InputError(f"{self.folder} is a file. Give --out a new or empty folder.")
        others = [p for p in self.folder.glob("*") if p.name != LOCK and not UNFINISHED.fullmatch(p.name)]
        if others and not self._is_run():
            raise InputError(f"{self.folder} holds other files, such as {others[0].name}. Give --out a new folder.")
        if others:
            self.manifest()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.folder / LOCK)
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"Another run is writing to {self.folder}. Wait for it, or give another --out.") from None
        except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
            raise InputError(f"{self.folder} cannot be written to: {error.strerror}. Give another --out.") from None
        try:
            for path in (*self.folder.glob(".*"), *self.folder.glob("results/*/.*")):
                if UNFINISHED.fullmatch(path.name):
                    path.unlink(missing_ok=True)
            yield
        finally:
            lock.release()

    def _is_run(self) -> bool:
        path = self.folder / MANIFEST
        return path.is_file() and path.read_bytes().startswith(b'{"wardcast_format":')

    def manifest(self) -> Manifest:
        if not self._is_run():
            raise InputError(f"{self.folder} is not a run. Give the folder that --out named.")
        try:
            content = json.loads((self.folder / MANIFEST).read_bytes())
            if content["wardcast_format"] <= FORMAT:
                return Manifest.model_validate(content)
        except (ValueError, TypeError):
            raise InputError(f"{self.folder / MANIFEST} is damaged. Run again with another --out.") from None
        raise InputError(f"{self.folder} has format {content['wardcast_format']}, from a later wardcast. Upgrade.")

    def write_manifest(self, manifest: Manifest) -> None:
        with replacing(self.folder / MANIFEST) as path:
            path.write_text(manifest.model_dump_json(), encoding="utf-8")

    def write_observations(self, data: Observations, name: str) -> None:
        """Variables are numbered where netCDF would not take their names."""
        safe = {n: n if re.fullmatch(r"[A-Za-z]\w*", str(n), re.ASCII) else f"series {i}" for i, n in enumerate(data)}
        data = data.assign({n: data[n].assign_attrs(name=n) for n in data}).rename(safe).drop_encoding()
        parts: list[Any] = [data, *data.variables.values()]
        for part in parts:
            part.attrs = {key: value for key, value in part.attrs.items() if type(value) in (str, int, float)}
        packing = {n: {"zlib": True, "complevel": 1} for n in data if "as_of" in data[n].dims}
        # Through memory, because the HDF5 library does not survive a full disk.
        content = data.to_netcdf(engine="h5netcdf", encoding=packing)
        with replacing(self.folder / name) as path:
            path.write_bytes(content)

    def observations(self, name: str) -> Observations:
        import xarray as xr

        try:
            data = xr.load_dataset(self.folder / name, engine="h5netcdf", decode_timedelta=False)
        except (OSError, ValueError):
            raise InputError(f"{self.folder / name} is missing or damaged. Run the same command again.") from None
        return data.rename({key: data[key].attrs.pop("name") for key in data})

    def path(self, file: str, part: str = "") -> Path:
        return self.folder / f"results/{file}{part}.nc"

    def put(self, file: str, part: str, content: bytes) -> None:
        final = self.path(file, part)
        final.parent.mkdir(parents=True, exist_ok=True)
        with replacing(final) as path:
            path.write_bytes(content)

    def get(self, file: str, part: str = "") -> bytes | None:
        """None if it is missing or damaged."""
        try:
            content = self.path(file, part).read_bytes()
        except FileNotFoundError:
            return None
        return content if result_file.intact(content) else None

    def write(self, file: str, encoded: Encoded) -> None:
        """The summary goes last: it marks the result as done."""
        self.path(file).unlink(missing_ok=True)
        if encoded.samples is None:
            self.path(file, ".samples").unlink(missing_ok=True)
        else:
            self.put(file, ".samples", encoded.samples)
        self.put(file, "", encoded.summary)

    def holds(self, file: str, samples: bool) -> bool:
        """Whether a result is here, whole and final."""
        if (summary := self.get(file)) is None or result_file.is_transient(summary):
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
        """Remove earlier copies of the data and, if asked, the results that this run does not use."""
        for path in self.folder.glob("observations-*.nc"):
            if path.name != manifest.observations and re.fullmatch(r"observations-[0-9a-f]{16}\.nc", path.name):
                path.unlink()
        used = {record.file for record in manifest.results}
        for path in self.folder.glob("results/*/*.nc") if prune else ():
            if _RESULT.fullmatch(path.name) and f"{path.parent.name}/{path.name.split('.')[0]}" not in used:
                path.unlink()
