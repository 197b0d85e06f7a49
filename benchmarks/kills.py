"""SIGKILL at random moments under posting load: python -m benchmarks.kills [KILLS]"""

import sys
import tempfile
from pathlib import Path

from tests.support.broker import run_broker
from tests.support.kills import kill_repeatedly
from tests.support.live import Live

if __name__ == "__main__":
    with run_broker() as broker, tempfile.TemporaryDirectory() as folder, Live(Path(folder), broker) as live:
        counts = kill_repeatedly(live, int(sys.argv[1]) if sys.argv[1:] else 200)
        counts["tracebacks"] = live.log.read_text().count("Traceback")
    for name, count in counts.items():
        print(f"{name}: {count}")
