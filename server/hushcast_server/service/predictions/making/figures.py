"""Fill in the sheets: a closed round's estimates, and the coming round's forecasts and ranks."""

import numpy as np

from hushcast_server.engine.arrays import Floats, Mask
from hushcast_server.engine.forecasts.watchlist import FORGIVEN
from hushcast_server.service.predictions import sheets
from hushcast_server.service.predictions.making.roster import Roster
from hushcast_server.service.predictions.making.track import Stride, Track, blank_estimates, padded
from hushcast_server.service.predictions.sheets import NEVER, Records, Sheet


def of_closed_round(stride: Stride, pick: str) -> dict[Sheet, Records]:
    estimates = stride.after.estimates
    return {
        sheets.ESTIMATES: estimates,
        sheets.TOTAL_ESTIMATES: _total_estimates(stride.after, stride.roster),
        sheets.OUTCOMES: _outcome(estimates, stride.roster.names.index(pick)),
    }


def hospital_forecasts(track: Track) -> Records:
    records = np.zeros(len(track.estimates), sheets.FORECAST)
    sheets.set_quantiles(records, track.forecaster.quantiles()[0].swapaxes(0, 1))
    records["mean"], records["now"] = track.standing.forecast[0], track.estimates["share"]
    records["beds"], records["last_round"] = track.estimates["beds"], track.estimates["last_round"]
    return records


def total_forecasts(track: Track, roster: Roster) -> Records:
    groups = roster.groups(roster.active)
    totals = track.forecaster.totals(groups)
    sums, sizes = _added_up(track.estimates, roster, roster.active)
    records = np.zeros(len(groups), sheets.FORECAST)
    shares = np.nan_to_num(totals.quantiles / sizes[:, None, None]).clip(0, 1)
    sheets.set_quantiles(records, shares)
    records["mean"], records["now"] = np.nan, totals.mean / sizes
    records["beds"], records["last_round"] = sums["beds"], sums["last_round"]
    return records


def places(track: Track, earlier: Records, roster: Roster) -> Records:
    """In each list the ranked come first, then the silent by their last estimate, then the retired.

    Growth is in patients, so that a small hospital's one more cannot bury a large one's surge.
    """
    now, before = track.estimates, padded(earlier, len(roster.names))
    forecast, heard = track.standing.forecast[0], ranked(track, roster)
    growth = now["share"] * _sizes(now) - before["share"] * _sizes(before)
    tier = 2 - heard - 1 * roster.active
    region = np.where(roster.active & (roster.group_of > 0), roster.group_of, len(now) + 1)
    records = np.zeros(len(now), sheets.PLACE)
    for column, figure in enumerate((forecast, forecast * _sizes(now), np.nan_to_num(growth))):
        order = np.lexsort((-np.where(heard, figure, now["last_share"]), tier))
        records["overall"][:, column] = order
        records["by_region"][:, column] = order[region[order].argsort(kind="stable")]
        records["rank"][order, column] = heard[order] * np.arange(1, len(order) + 1)
    return records


def ranked(track: Track, roster: Roster) -> Mask:
    """The active hospitals that have reported, and have missed one round at most since."""
    last = track.estimates["last_round"]
    heard: Mask = roster.active & (last != NEVER) & (last >= track.round - 1 - FORGIVEN)
    return heard


def by_group(roster: Roster, figures: Floats | Mask) -> Floats:
    sums = np.bincount(roster.group_of, figures, len(roster.group_names)).astype(np.float64)
    sums[0] = sums.sum()
    return sums


def _total_estimates(track: Track, roster: Roster) -> Records:
    included = np.isfinite(track.estimates["share"])
    totals = track.forecaster.latest_totals(roster.groups(included))
    records, sizes = _added_up(track.estimates, roster, included)
    for field, figure in (("share", totals.mean), ("low", totals.low), ("high", totals.high)):
        records[field] = figure / sizes
    return records


def _added_up(estimates: Records, roster: Roster, included: Mask) -> tuple[Records, Floats]:
    """Each group's beds and reports, and what turns its total into a share, or NaN."""
    known = included & (estimates["last_round"] != NEVER)
    sizes = by_group(roster, _sizes(estimates) * known)
    beds = by_group(roster, np.nan_to_num(estimates["beds"]) * known)
    records = blank_estimates(len(sizes))
    records["beds"] = np.where(beds > 0, beds, np.nan)
    records["reported"] = by_group(roster, estimates["reported"] * known)
    np.maximum.at(records["last_round"], roster.group_of[known], estimates["last_round"][known])
    records["last_round"][0] = records["last_round"].max()
    return records, np.where(sizes > 0, sizes, np.nan)


def _sizes(estimates: Records) -> Floats:
    return np.nan_to_num(estimates["beds"].astype(np.float64), nan=1.0)


def _outcome(estimates: Records, pick: int) -> Records:
    reported = estimates["reported"] > 0
    shares = np.where(reported, estimates["share"], -np.inf)
    highest, rank = shares.argmax(), reported[pick] * (1 + (shares > shares[pick]).sum())
    own = estimates[pick]
    row = (own["share"], own["beds"], estimates["share"][highest], rank, reported.sum(), highest)
    return np.array([row], sheets.OUTCOME)
