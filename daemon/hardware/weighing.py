"""The run that a calibration weighs."""

import asyncio
import time
from collections.abc import Callable

from daemon.config.pump import DrivenPumpTable
from daemon.errors import Refused
from daemon.hardware.calibration import nominal_flow
from daemon.hardware.links import Link
from daemon.signalled import run_until_signalled
from drivers.background import in_background
from drivers.dosing import Pulsing
from drivers.pump_supervisor import PumpSupervisor
from drivers.worker import Worker

_SHOW_EVERY_S = 0.2


def dispense(
    link: Link, table: DrivenPumpTable, ml_min: float, seconds: float, progress: Callable[[float], None]
) -> float:
    """Pump as the daemon would with no calibration. Returns the mL that it would have counted."""
    assert link.pump
    supervisor = PumpSupervisor(
        link.pump, nominal_flow(table), Pulsing(table.duty_period, table.shortest_pulse)
    )
    worker = Worker(link.name, link.call_limit_s, supervisor, close=link.close)
    end = time.monotonic() + seconds

    async def run() -> None:
        async with in_background(worker.serve()):
            await worker.command(ml_min, seconds)
            while (left_s := end - time.monotonic()) > 0 and not worker.fault:
                progress(seconds - left_s)
                await asyncio.sleep(min(left_s, _SHOW_EVERY_S))

    run_until_signalled(run())  # a dropped terminal must stop the pump too
    nominal_ml = worker.take_delivered_ml()
    if worker.fault:
        raise Refused(f"nothing was stored, as the run failed: {worker.fault}. See that the pump is still")
    if time.monotonic() < end:
        raise Refused("nothing was stored, as the run was interrupted")
    if not nominal_ml:
        raise Refused("nothing was stored, as the run ended before the pump's first pulse")
    return nominal_ml
