"""The law for a reactor whose kinetics nobody knows. It learns them from the lab's results."""

from regulator.adaptive.learner import Learner
from regulator.interface import Array, Context, Law, Monitor, Situation
from regulator.settings import Table


class Adaptive(Law):
    title = "Adaptive"
    description = (
        "Steers to the set-point on lab results, and learns the reactor from them. For a reactor whose "
        "kinetics are not known."
    )
    fallback = "pi"
    lab_only = True

    def __init__(self, settings: Table, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, monitor)
        self.estimator = self._learner = Learner(context)

    def propose(self, state: Array, situation: Situation) -> float:
        return self._learner.propose(state, situation.setpoint)
