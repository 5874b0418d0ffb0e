"""Finding a model's weights, telling one set from another, and loading them once."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from wardcast import InputError

FILES = ("config.json", "*.safetensors", "*.safetensors.index.json")
"""None of these holds code."""
OFFLINE = "With no internet, copy the model into a folder and name that in the option `weights`; see docs/peers.md."


def located(weights: str | Path, revision: str | None) -> Path:
    """The folder with the weights. Those on Hugging Face are downloaded, unless this machine has them."""
    if isinstance(weights, Path):
        if not _is_complete(weights):
            raise InputError(f"{weights} is not a folder with Chronos-2's config.json and model.safetensors.")
        return weights
    from huggingface_hub import snapshot_download

    with suppress(OSError, ValueError):
        held = Path(snapshot_download(weights, revision=revision, allow_patterns=list(FILES), local_files_only=True))
        if _is_complete(held):
            return held
    try:
        fetched = Path(snapshot_download(weights, revision=revision, allow_patterns=list(FILES)))
    except Exception as error:  # Which library reports a failed connection depends on the version.
        raise InputError(f"The weights {weights} could not be downloaded ({type(error).__name__}). {OFFLINE}") from None
    if not _is_complete(fetched):
        raise InputError(f"{weights} has no config.json and model.safetensors that could be downloaded. {OFFLINE}")
    return fetched


def _is_complete(folder: Path) -> bool:
    return all(any(folder.glob(pattern)) for pattern in FILES[:2])


def checksum_of(folder: Path) -> str:
    """SHA-256 of the files' own SHA-256 sums, in order of their names."""
    whole = hashlib.sha256()
    for path in sorted(path for pattern in FILES for path in folder.glob(pattern)):
        with path.open("rb") as file:
            whole.update(hashlib.file_digest(file, "sha256").digest())
    return whole.hexdigest()


@lru_cache(maxsize=2)
def pipeline(weights: str | Path, revision: str | None, expected: str) -> Any:
    from chronos import Chronos2Pipeline
    from transformers.utils import logging

    try:
        folder = located(weights, revision)
    except InputError as error:
        raise OSError(f"on the worker: {error}") from None  # Unlike bad input, this is tried again by the next run.
    if checksum_of(folder) != expected:
        raise OSError(f"the worker's copy of {weights} differs from the one that the run started with")
    logging.disable_progress_bar()
    return Chronos2Pipeline.from_pretrained(str(folder), device_map="cpu")
