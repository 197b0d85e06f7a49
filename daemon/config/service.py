"""A service config: the control tables, the hardware tables, and how the service meets the world."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, SecretStr, model_validator

from daemon.config.control import ControlConfig
from daemon.config.reading import parse, read_toml
from daemon.config.setup import Setup
from daemon.config.wiring import Wiring
from daemon.errors import Refused
from regulator.alarm import Priority
from regulator.settings import Duration, Table


class Listener(Table):
    """Relative paths count from the config file's folder."""

    host: str = Field("127.0.0.1", min_length=1, description="The address to listen on. Set up TLS first.")
    port: int = Field(8080, ge=0, le=65535, description="The HTTP port; 0 takes any free one.")
    state_dir: Path = Field(Path("state"), description="Holds the journal, the tokens and the calibration.")
    tls_cert: Path | None = Field(None, description="A PEM certificate chain, to serve HTTPS.")
    tls_key: Path | None = Field(None, description="Its private key, without a passphrase.")

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("give both tls_cert and tls_key, or neither")
        if "\0" in f"{self.host}{self.state_dir}{self.tls_cert}{self.tls_key}":
            raise ValueError("a name cannot contain a null character")
        return self


class Notify(Table):
    urls: tuple[SecretStr, ...] = Field(
        (), max_length=20, description="Apprise URLs that alarms are sent to."
    )
    least_priority: Priority = Field("medium", description="Less urgent alarms are not sent.")
    retry_after: Duration = Field(
        30.0, ge=0.05, description="The first wait after a failure; it then doubles."
    )


class Telemetry(Table):
    topic: str | None = Field(
        None, pattern=r"^[^#+\x00]+$", description="Publish the status here, on the broker of [mqtt]."
    )
    every: Duration = Field(60.0, ge=0.05, description="How often.")


class ServiceConfig(Wiring, ControlConfig):
    service: Listener = Listener()
    notify: Notify = Notify()
    telemetry: Telemetry = Telemetry()

    def control_tables(self) -> ControlConfig:
        return ControlConfig(**{name: getattr(self, name) for name in ControlConfig.model_fields})

    def split(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The tables that the core reads, and the rest. Secrets are masked."""
        rest = self.model_dump(mode="json", exclude=ControlConfig.model_fields.keys() - {"signals"})
        return self.control_tables().model_dump(mode="json"), rest


def load_service(path: Path) -> ServiceConfig:
    """Raises Refused, naming the key. Gains are not looked at here: `Setup.tune` does that."""
    tables = read_toml(path)
    if "plant" in tables:
        raise Refused(
            f"{path} is a scenario, for `simulate` or `plant`; a service config has no [plant] table"
        )
    config = parse(ServiceConfig, tables)
    if (Setup(config).process.feed is None) != (config.pump is None):
        raise Refused("pump: is required" if config.pump is None else "pump: this process has no feed")
    paths = {key: getattr(config.service, key) for key in ("state_dir", "tls_cert", "tls_key")}
    anchored = {key: path.absolute().parent / value for key, value in paths.items() if value}
    service, mqtt = config.service.model_copy(update=anchored), config.mqtt.anchored(path.absolute().parent)
    return config.model_copy(update={"service": service, "mqtt": mqtt})


def load_control(path: Path) -> ControlConfig:
    """The tables that the core reads, from a service config or from a file that has only those."""
    tables = read_toml(path)
    if tables.keys() <= ControlConfig.model_fields.keys():
        return parse(ControlConfig, tables)
    return ControlConfig.model_validate(load_service(path).split()[0])
