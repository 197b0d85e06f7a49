"""A real MQTT broker as a process of its own: mosquitto where it is installed, else amqtt."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from getpass import getuser
from pathlib import Path

from daemon.simulation.broker import free_port
from tests.support.waiting import wait_until

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
AMQTT = """
import asyncio, sys
from daemon.simulation.broker import embedded_broker

async def main():
    async with embedded_broker(int(sys.argv[1])):
        await asyncio.Future()

asyncio.run(main())
"""


def listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False


@contextmanager
def run_broker(port=None, settings="allow_anonymous true"):
    """Yields the port. Pass it in again to restart the broker. Only mosquitto takes `settings`."""
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "broker.conf")
        config.write_text(f"listener {port} 127.0.0.1\nuser {getuser()}\nset_tcp_nodelay true\n{settings}\n")
        command = [MOSQUITTO, "-c", config] if MOSQUITTO else [sys.executable, "-c", AMQTT, str(port)]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                wait_until(lambda: listening(port))
                yield port
            finally:
                process.kill()
