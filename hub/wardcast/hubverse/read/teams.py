"""What a hub's metadata say of its models."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from wardcast.contracts.errors import InputError
from wardcast.hubverse.config.own_checks import read_yaml
from wardcast.hubverse.config.tasks import Config
from wardcast.hubverse.read.submissions import baseline_among

SUBMITTED, DESIGNATED = "submitted", "designated"


def metadata_of(config: Config) -> dict[str, dict[str, Any]]:
    """By model. That of a file which cannot be read is empty."""
    found: dict[str, dict[str, Any]] = {}
    for path in sorted(config.folder.glob("model-metadata/*.y*ml")):
        found[path.stem] = {}
        with suppress(InputError):
            content = read_yaml(path)
            found[path.stem] = content if isinstance(content, dict) else {}
    return found


def is_designated(about: dict[str, Any]) -> bool:
    return str(about.get("designated_model")).lower() == "true"


def groups_of_teams(config: Config) -> dict[str, list[str]]:
    """What the two names stand for among an ensemble's members. The hub's own models are not among the teams."""
    about, models = metadata_of(config), config.output_files
    baseline = baseline_among(name for name in models if name.lower().endswith("-baseline")) or "-"
    own = [name for name in models if name.startswith(baseline.partition("-")[0] + "-")]
    own += [name for name in models if about.get(name, {}).get("ensemble_of_hub_models") is True]
    return {
        SUBMITTED: [name for name in models if name not in own or is_designated(about.get(name, {}))],
        DESIGNATED: [name for name in models if is_designated(about.get(name, {}))],
    }
