"""Counts typed for several studies at once. No message repeats what was typed."""

from collections.abc import Sequence

from hushcast_client.names import listed
from hushcast_shared.errors import InputError


def by_study(typed: Sequence[str], studies: Sequence[str]) -> dict[str, str]:
    """The N of each STUDY=N, or nothing for a lone N."""
    if len(typed) == 1 and "=" not in typed[0]:
        return {}
    counts = {study: count for study, _, count in (text.partition("=") for text in typed)}
    if len(counts) < len(typed) or not counts.keys() <= set(studies):
        raise InputError(
            f"Give --cases once, or once for each study as STUDY=N. Yours are {listed(studies)}."
        )
    return counts
