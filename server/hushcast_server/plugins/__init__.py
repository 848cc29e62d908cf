"""Learners by name, and other people's learners kept where they cannot stop a study."""

from hushcast_server.plugins.registry import (
    BUILT_IN,
    GROUP,
    NAME,
    default_learners,
    resolve_learners,
)

__all__ = ["BUILT_IN", "GROUP", "NAME", "default_learners", "resolve_learners"]
