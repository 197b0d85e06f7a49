"""The instruments that are known by name, in a signal's `source`."""

from drivers.sensors.base import SensorDriver
from drivers.sensors.hamilton_arc import HamiltonArc

SENSORS: dict[str, type[SensorDriver]] = {
    "hamilton-arc": HamiltonArc,
}
