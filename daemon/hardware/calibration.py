"""The pump's calibration by weighing, kept in the state directory."""

import logging
from datetime import UTC, datetime
from pathlib import Path

from pydantic import AwareDatetime, Field, ValidationError

from daemon.config.pump import DrivenPumpTable, InstalledPumpTable, SerialPumpTable
from daemon.errors import Refused
from daemon.statedir import write_whole
from regulator.settings import Table

log = logging.getLogger(__name__)

FILE_NAME = "pump-calibration.json"
_MOST_BYTES = 4096

# Further off than this, the wrong tubing or a slip at the balance is likelier than a true reading.
PLAUSIBLE = (0.5, 2.0)


class Calibration(Table):
    """Flows are in mL/min for each unit of speed: an rpm, or one per cent."""

    at: AwareDatetime
    driver: str
    nominal: float = Field(gt=0)
    factor: float = Field(ge=PLAUSIBLE[0], le=PLAUSIBLE[1])  # weighed / nominal

    def suits(self, pump: DrivenPumpTable) -> bool:
        return (self.driver, self.nominal) == (pump.driver, nominal_flow(pump))


def nominal_flow(pump: DrivenPumpTable) -> float:
    if isinstance(pump, InstalledPumpTable):
        return pump.ml_min_per_speed
    return pump.ml_per_rev if isinstance(pump, SerialPumpTable) else pump.max_ml_min / 100


def calibrated_flow(pump: DrivenPumpTable, state_dir: Path) -> float:
    calibration = load(state_dir)
    if calibration and calibration.suits(pump):
        return calibration.nominal * calibration.factor
    if calibration:
        log.warning("the calibration is ignored, as [pump] has changed since: run `digesterd calibrate`")
    return nominal_flow(pump)


def load(state_dir: Path) -> Calibration | None:
    path = state_dir / FILE_NAME
    try:
        with path.open("rb") as file:
            return Calibration.model_validate_json(file.read(_MOST_BYTES).removeprefix(b"\xef\xbb\xbf"))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise Refused(f"cannot read {path}: {error.strerror}") from error
    except ValidationError as error:
        raise Refused(
            f"{path} is damaged: run `digesterd calibrate` again, or delete it to use the nominal flow"
        ) from error


def store(pump: DrivenPumpTable, factor: float, state_dir: Path) -> Path:
    now = datetime.now(UTC).replace(microsecond=0)
    calibration = Calibration(at=now, driver=pump.driver, nominal=nominal_flow(pump), factor=factor)
    write_whole(state_dir / FILE_NAME, calibration.model_dump_json(indent=2) + "\n", mode=0o644)
    return state_dir / FILE_NAME
