"""The processes that the daemon can run, by their name in `reactor.process`."""

from regulator.process import Process
from regulator.processes.activated_sludge import ACTIVATED_SLUDGE
from regulator.processes.batch import BATCH
from regulator.processes.biofilter import BIOFILTER
from regulator.processes.digester import DIGESTER

PROCESSES: dict[str, Process] = {
    "digester": DIGESTER,
    "biofilter": BIOFILTER,
    "batch": BATCH,
    "activated-sludge": ACTIVATED_SLUDGE,
}
