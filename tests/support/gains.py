"""The search for gains takes a third of a second, and hundreds of tests ask it about the same plant."""

import pickle
from copy import deepcopy

from regulator.design import gains, pi_gains


def _remembering(function):
    """Contexts that differ can compare equal, so the key is all that the arguments hold."""
    answers = {}

    def remembered(*arguments):
        key = pickle.dumps(arguments)
        if key not in answers:
            answers[key] = function(*arguments)
        return deepcopy(answers[key])

    return remembered


def remember_gains():
    for module in (gains, pi_gains):
        module.design, module.verify = _remembering(module.design), _remembering(module.verify)
