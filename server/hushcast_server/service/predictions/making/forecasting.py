"""Bring a study's series and forecasts up to date, going back over amended rounds."""

import json
from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection, select

from hushcast_server.service.predictions import checkpoints, flags, sheets, summaries
from hushcast_server.service.predictions.making import figures, messages
from hushcast_server.service.predictions.making.roster import Roster, Rosters
from hushcast_server.service.predictions.making.track import Stride, Track, strides
from hushcast_server.service.rounds import versions
from hushcast_server.service.studies.row import Study
from hushcast_server.store.tables.rounds import rounds


def take_in(connection: Connection, study: Study, rosters: Rosters) -> Stride:
    """Close the open round for the forecaster, with the amendments that came while it was open."""
    closing = study.open_round
    first = versions.earliest_amended(connection, study, closing)
    wild: list[flags.WildReport] = []
    for stride in _restate(connection, study, rosters, first, closing):
        if stride.before.round >= first:
            wild += _wild_reports(stride)
    flags.raise_new(connection, study, wild, closing)
    checkpoints.prune(connection, study, closing + 1 - study.amend_rounds)
    sheets.PLACES.erase(connection, study, closing)
    _issue(connection, study, stride.after, stride.before, stride.roster)
    return stride


def rebuild(connection: Connection, study: Study, rosters: Rosters) -> Track:
    """Work everything out from the start, as the last close would have with today's regions."""
    track = before = Track.start(rosters.at(-1))
    checkpoints.save(connection, study, track)
    for stride in _restate(connection, study, rosters, 0, study.open_round - 1):
        track, before = stride.after, stride.before
    checkpoints.prune(connection, study, track.round - study.amend_rounds)
    _issue(connection, study, track, before, rosters.at(track.round - 1))
    return track


def pick_of(connection: Connection, study: Study, number: int) -> str:
    query = select(rounds.c.pick).filter_by(study=study.pk, round=number)
    return str(json.loads(connection.scalar(query) or "{}")["expert"])


def _restate(
    connection: Connection, study: Study, rosters: Rosters, first: int, closing: int
) -> Iterator[Stride]:
    """Store the estimates from round `first` on or, if it has no checkpoint, from the start."""

    def origin() -> Track:
        kept = checkpoints.load(connection, study, first) if first else None
        return kept or Track.start(rosters.at(-1))

    # No name holds the first track, so its memory is freed once it has been left behind.
    for stride in strides(connection, study, rosters, origin(), closing):
        number = stride.before.round
        made = figures.of_closed_round(stride, pick_of(connection, study, number))
        for sheet, records in made.items():
            sheet.write(connection, study, number, records)
        if closing - number <= study.amend_rounds:
            checkpoints.save(connection, study, stride.after)
        yield stride


def _issue(
    connection: Connection, study: Study, track: Track, before: Track, roster: Roster
) -> None:
    number = track.round
    sheets.FORECASTS.write(connection, study, number, figures.hospital_forecasts(track))
    sheets.TOTAL_FORECASTS.write(connection, study, number, figures.total_forecasts(track, roster))
    sheets.PLACES.write(connection, study, number, figures.places(track, before.estimates, roster))
    summaries.save(connection, study, number, messages.summary_of(study, track, roster))


def _wild_reports(stride: Stride) -> Iterator[flags.WildReport]:
    before, after = stride.before, stride.after
    for position in np.flatnonzero(after.forecaster.flagged[0]).tolist():
        expected = before.estimates["share"][position] if position < len(before.estimates) else None
        yield flags.WildReport(
            before.round,
            position,
            float(stride.reports.values[0, position]),
            sheets.share_or_none(expected),
            sheets.count_or_none(after.estimates["beds"][position]),
        )
