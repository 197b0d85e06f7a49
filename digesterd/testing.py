"""pytest fixtures with a running daemon and a simulated plant, on a clock that moves only when told to.

To use them, put `pytest_plugins = ["digesterd.testing"]` in conftest.py.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

from daemon.simulation.loop import EPOCH
from daemon.simulation.scenario import Scenario
from daemon.simulation.site import LockStepSite
from digesterd._client import Client
from sim_plant.reactor import Reactor


class Digester:
    """The real daemon, with its journal and API, and a simulated plant. They run while this is entered.

    `scenario`, `changes` and `plant` are as for `digesterd.simulate`. With `technician`, the scenario's
    technician draws samples and posts their results; otherwise that is the test's to do.
    """

    client: Client  # an operator's

    def __init__(
        self,
        state_dir: str | os.PathLike[str],
        scenario: str | os.PathLike[str] | Mapping[str, Any] = "pilot",
        *,
        changes: Mapping[str, Any] | None = None,
        plant: Reactor | None = None,
        technician: bool = False,
    ) -> None:
        self._state_dir, self._scenario = Path(state_dir), Scenario.load(scenario, changes or {})
        self._plant, self._technician = plant, technician

    def __enter__(self) -> Self:
        with ExitStack() as undo:
            self._site = LockStepSite(
                self._state_dir, self._scenario, {}, technician=self._technician, reactor=self._plant
            )
            undo.callback(self._site.close)
            self._site.open()
            self.client = undo.enter_context(Client(self.url, self.tokens["operator"]))
            self._running = undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    @property
    def url(self) -> str:
        return self._site.url

    @property
    def tokens(self) -> dict[str, str]:
        """By role: viewer, technician and operator."""
        return {str(role): token for role, token in self._site.tokens.items()}

    @property
    def now(self) -> datetime:
        """The plant's time, which starts on a Monday morning."""
        return datetime.fromtimestamp(EPOCH + self._site.rig.elapsed_s, UTC)

    @property
    def truth(self) -> dict[str, float]:
        """The reactor as it really is, such as `cod_g_l` and `ph`."""
        return dict(self._site.rig.truth)

    @property
    def pumped_ml(self) -> float:
        """All that the pump has moved since the start."""
        return self._site.rig.pumped_ml

    def advance(self, duration: str) -> None:
        """Let so much time pass, such as "5h", rounded up to a whole number of pump updates."""
        self._site.advance(duration)

    def restart(self, outage: str = "0s") -> None:
        """Stop the daemon, let the reactor go on without it for so long, and start it again."""
        self._site.restart(outage)


if find_spec("pytest"):  # `Digester` is of use without it
    import pytest

    @pytest.fixture
    def make_digester(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., Digester]]:
        """Starts a Digester, given its arguments after the first. It is stopped when the test ends."""
        with ExitStack() as running:

            def make(*scenario: Any, **options: Any) -> Digester:
                return running.enter_context(
                    Digester(tmp_path_factory.mktemp("digester"), *scenario, **options)
                )

            yield make

    @pytest.fixture
    def digester(tmp_path: Path) -> Iterator[Digester]:
        """The `pilot` scenario, with no technician."""
        with Digester(tmp_path / "digester") as running:
            yield running
