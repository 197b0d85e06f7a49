"""A whole site inside a test: the real daemon, with its journal and HTTP server, and the simulated plant."""

from datetime import datetime, timedelta

import httpx

from daemon.config.reading import merged
from daemon.simulation.scenario import Scenario
from daemon.simulation.site import LockStepSite

__all__ = ["Site", "large_plant", "merged", "scenario"]


def scenario(name="pilot", **changes):
    """A built-in one with some keys changed: `scenario(plant={"faults": [...]}, lab={"delay": "1h"})`."""
    return Scenario.load(name, changes)


def large_plant(**changes):
    """The pilot at 3,000 m3, whose people work in mg/L and m3/d."""
    feeds = {"start_feed": "1410 m3/d", "min_feed": "60 m3/d", "max_feed": "4500 m3/d"}
    tables = {"reactor": {"volume_l": 3e6}, "control": {"setpoint": "1500 mg/L", **feeds}}
    return scenario(**merged(tables, changes))


class Site(LockStepSite):
    """`api` is an operator's client for /api/v1. `tables` go on top of the service config."""

    def __init__(self, state_dir, broker, name="pilot", technician=False, tokens=True, **tables):
        chosen = scenario(name) if isinstance(name, str) else name
        super().__init__(state_dir, chosen, tables, technician=technician, need_tokens=tokens, broker=broker)
        self._clients = []
        self.api = self.client("operator")

    def client(self, role=None):
        """With that role's token, or with none. A full URL reaches the routes outside /api/v1."""
        headers = {"Authorization": f"Bearer {self.tokens[role]}"} if role else {}
        base = f"{self.url}/api/v1"
        self._clients.append(
            httpx.Client(base_url=base, headers=headers, timeout=60, trust_env=False, verify=False)
        )
        return self._clients[-1]

    def close(self):
        for client in self._clients:
            client.close()
        super().close()

    def status(self):
        return self.api.get("/status").raise_for_status().json()

    def alarms(self):
        """The state of each, by name."""
        return {alarm["name"]: alarm["state"] for alarm in self.status()["alarms"]}

    def time(self, hours=0):
        """The plant's time, so many hours from now, as the API takes it."""
        return (datetime.fromisoformat(self.status()["now"]) + timedelta(hours=hours)).isoformat()

    def post_result(self, value, hours_ago=5, **fields):
        body = {"sampled_at": self.time(-hours_ago), "value": value, "unit": "g/L"}
        return self.api.post("/lab-results", json=body | fields)
