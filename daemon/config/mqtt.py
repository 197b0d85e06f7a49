"""The [mqtt] table."""

from pathlib import Path
from typing import Self

from pydantic import Field, SecretStr, model_validator

from regulator.settings import Table

TOPIC = r"^[^#+\x00]+$"
_FILES = ("ca_file", "cert_file", "key_file")


class Mqtt(Table):
    """The broker that the plant is behind. Relative paths count from the config file's folder."""

    host: str = Field("127.0.0.1", min_length=1, description="The broker's name or address.")
    port: int = Field(1883, ge=1, le=65535, description="The broker's port. With TLS it is usually 8883.")
    prefix: str = Field(
        "digesterd/plant", pattern=TOPIC, max_length=1000, description="The start of the plant's topics."
    )
    username: str | None = Field(None, description="For a broker that asks for one.")
    password: SecretStr | None = Field(None, description="Goes with `username`.")
    client_id: str | None = Field(
        None,
        min_length=1,
        max_length=200,
        description="For a broker that asks for one. Telemetry adds `-status` to it.",
    )
    tls: bool = Field(False, description="Encrypt, and check the broker's certificate.")
    ca_file: Path | None = Field(
        None, description="The PEM certificate of the broker's authority, in place of the system's."
    )
    cert_file: Path | None = Field(None, description="A PEM client certificate, for a broker that asks.")
    key_file: Path | None = Field(
        None, description="Its private key, without a passphrase, unless that is in `cert_file`."
    )
    lockstep: bool = Field(False, description="Take the time from a simulated plant that runs in lock-step.")

    def anchored(self, folder: Path) -> Self:
        """With its paths counted from `folder`."""
        return self.model_copy(update={key: folder / path for key in _FILES if (path := getattr(self, key))})

    @model_validator(mode="after")
    def _files_suit_tls(self) -> Self:
        for key in _FILES:
            if (path := getattr(self, key)) and not self.tls:
                raise ValueError(f"{key}: it needs tls = true")
            if "\0" in str(path):
                raise ValueError(f"{key}: a name cannot contain a null character")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file: it goes with cert_file")
        return self
