"""A study's forecaster as it stands before a round, and its way over the stored reports."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sqlalchemy import Connection

from hushcast_server.engine import Forecaster, Reports
from hushcast_server.engine.forecasts.watchlist import Standing
from hushcast_server.service.predictions.making.roster import Roster, Rosters
from hushcast_server.service.predictions.sheets import ESTIMATE, NEVER, Records
from hushcast_server.service.rounds import stepping
from hushcast_server.service.studies.row import Study


@dataclass(frozen=True)
class Track:
    round: int
    """The coming round. All before it have been taken in."""
    forecaster: Forecaster
    reports: int
    """How many it has taken in."""
    estimates: Records
    """For the round before."""

    @classmethod
    def start(cls, roster: Roster) -> "Track":
        count = len(roster.names)
        return cls(0, Forecaster.start(1, count), 0, blank_estimates(count))

    @cached_property
    def standing(self) -> Standing:
        return self.forecaster.standing()

    def after(self, reports: Reports, roster: Roster) -> "Track":
        forecaster = self.forecaster.copy()
        forecaster.advance(reports)
        latest, present = forecaster.latest(), np.isfinite(reports.variances[0])
        estimates = padded(self.estimates, len(present))
        estimates["reported"], estimates["beds"] = present, forecaster.beds[0]
        estimates["last_round"][present] = self.round
        estimates["last_share"][present] = latest.mean[0, present]
        known = present | (roster.active & (estimates["last_round"] != NEVER))
        for field, figure in (("share", latest.mean), ("low", latest.low), ("high", latest.high)):
            estimates[field] = np.where(known, figure[0], np.nan)
        return Track(self.round + 1, forecaster, self.reports + int(present.sum()), estimates)


@dataclass(frozen=True)
class Stride:
    """One round, taken in."""

    before: Track
    reports: Reports
    roster: Roster
    after: Track


def strides(
    connection: Connection, study: Study, rosters: Rosters, track: Track, closing: int
) -> Iterator[Stride]:
    """Advance through round `closing`, on the reports as they stood at its close."""
    for number in range(track.round, closing + 1):
        roster = rosters.at(number)
        reports = stepping.round_reports(connection, study, number, roster.names, as_of=closing)
        stride = Stride(track, reports, roster, track.after(reports, roster))
        yield stride
        track = stride.after


def blank_estimates(count: int) -> Records:
    return np.full(count, np.array((*[np.nan] * 5, NEVER, 0), ESTIMATE))


def padded(estimates: Records, count: int) -> Records:
    """A copy, with room for experts that have joined."""
    return np.concatenate([estimates, blank_estimates(count - len(estimates))])
