"""The processes that the daemon can run, by their name in `reactor.process`."""

from regulator.process import Process
from regulator.processes.digester import DIGESTER

PROCESSES: dict[str, Process] = {
    "digester": DIGESTER,
}
