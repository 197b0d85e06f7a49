"""Lab results for a trial: those that hold the feed, and their correction."""

from dataclasses import replace

from daemon.core import events as e
from tests.support.trial import HOURLY, USUAL, Puppet, Trial

MORE, NAN = USUAL + 0.2, float("nan")


def held_by_vfa(vfa=2.0):
    trial = Trial(Puppet(), control=HOURLY).manual(MORE)
    trial.report(4.0, "alkalinity"), trial.report(vfa, "vfa")
    return trial


def amend(trial, result, **changes):
    return trial.order(e.ResultsRecorded, (replace(result, **changes),), "a slip", (result,))
