"""RW-FTPL (Algorithm 1 of Jacobsen and Fawaz): follow the leader of the noisy totals."""

from dataclasses import dataclass

from hushcast_server.engine.algorithms.committee import step_family
from hushcast_server.engine.algorithms.interface import Choice, Parts, Step
from hushcast_server.engine.arrays import leader
from hushcast_server.engine.learners.walk import RandomWalk


@dataclass(frozen=True)
class FollowTheWalk:
    walk: RandomWalk
    choice_only = False

    def choose(self, parts: Parts, step: Step, last: Choice | None) -> Choice:
        state = step_family(self.walk, parts, step)
        return Choice.unadvised(leader(self.walk.totals(state), step.active))

    def batch_size(self, parts: Parts) -> None:
        return None
