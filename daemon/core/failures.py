"""Why a law or an estimator failed, in words for an alarm."""

import logging

from regulator.settings import SettingError

log = logging.getLogger(__name__)


class CalculationFailed(ArithmeticError):
    """Its message is for the operator."""


def cause_of(error: Exception) -> str:
    """An exception that nobody foresaw goes to the service's log, for whoever mends the code."""
    if isinstance(error, CalculationFailed | SettingError):
        return str(error)
    log.info("a law or an estimator raised %r", error)
    return "its calculation went wrong, and the service's log has the details"
