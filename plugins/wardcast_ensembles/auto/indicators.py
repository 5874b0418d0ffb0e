"""What other series add to the forecast of everyday demand. The models of a wave read those series themselves."""

from __future__ import annotations

import numpy as np

from wardcast import Floats, Note, Request
from wardcast.series import Leads

FOLLOWERS = ("hospital", "ward", "icu", "ventilator", "deaths", "discharges")
"""These count the patients whom the target counts, or come after them."""
MOST_TRIED = 12
FURTHEST = 0.15
"""Of the logarithm. A larger gap to the regression comes of something that only the other models know."""
BELIEVED = 0.7
"""The regression errs more than those models, so its gain overstates theirs."""
FADING_DAYS = 14
"""Beyond the four weeks for which a lead is known, its effect halves in so many days."""


def led(request: Request, target: str, paths: Floats, everyday: Floats) -> tuple[Floats, list[str]]:
    """The paths, moved and narrowed by the series that have led, and what to tell the user.

    `everyday` is each location's share of the models that know nothing of other series.
    """
    joined = [name for name in request.indicators if name != target]
    if request.time.frequency not in ("daily", "weekly"):
        return paths, [Note.warning(f"indicators are not used for {request.time.name} data.")] if joined else []
    others = [name for name in request.variables if name not in (target, *FOLLOWERS, *request.plans)]
    names = list(dict.fromkeys([*joined, *(name for name in others if not name.endswith("_by_age"))]))[:MOST_TRIED]
    if not names or not (joined or everyday.any()):
        return paths, []
    leads = Leads(request, target)
    found = leads.alone(names)
    notes = [
        f"For the target {target}, it uses {lead.series}. In a regression on the past, that series cut the error of "
        f"the next {lead.days} days by {lead.gain:.0%}."
        for lead in found
    ]
    ignored = [name for name in joined if name not in [lead.series for lead in found]]
    if ignored:
        notes.append(f"For the target {target}, it ignores {', '.join(ignored)}, which has not helped so far.")
    if not found or not everyday.any():
        return paths, notes

    effect, offset = leads.together(found), leads.offset[..., np.newaxis]
    logs = np.log(paths + offset)
    centre = np.median(logs, axis=-1)
    known = np.minimum(np.arange(request.steps), len(effect.narrowing) - 1)
    weight = np.outer(everyday, 0.5 ** ((np.arange(request.steps) - known) * request.period / FADING_DAYS))
    # The shift corrects the regression's own forecast. So the more it explains, the more that forecast counts too.
    into_year = (request.dates - request.dates.astype("datetime64[Y]")).astype(int)
    ordinary = (request.holidays()[:, -request.steps :] == 0) & (into_year > 3) & (into_year < 354)
    toward = np.nan_to_num(effect.plain[:, known] - centre).clip(-FURTHEST, FURTHEST) * ordinary
    moved = centre + weight * (effect.shift[:, known] + (1 - effect.narrowing[known] ** 2) * toward)
    scale = effect.narrowing[known] ** (BELIEVED * weight)
    logs = moved[..., np.newaxis] + scale[..., np.newaxis] * (logs - centre[..., np.newaxis])
    return (np.exp(logs) - offset).clip(min=0).astype(paths.dtype), notes
