"""Instruments that send their values as text: on MQTT topics, or in lines on a serial port."""

import json
from typing import Any


class TextMessage:
    """One kind of message or line, which may hold several values. A broken probe's is printed as `nan`."""

    def __init__(self, label: str = "") -> None:
        self._label = label
        self._tree: dict[str, Any] = {}
        self._fields: dict[int, str] = {}

    def put(self, path: str | None, field: int | None, value: float | None) -> None:
        if path:
            *parents, leaf = path.split(".")
            branch = self._tree
            for key in parents:
                branch = branch.setdefault(key, {})
            branch[leaf] = None if value is None else round(value, 6)
        else:
            self._fields[field or 1] = "nan" if value is None else f"{value:.6f}"

    def __str__(self) -> str:
        if self._tree:
            return self._label + json.dumps(self._tree, separators=(",", ":"))
        fields = range(1, max(self._fields, default=0) + 1)
        return self._label + ",".join(self._fields.get(field, "0") for field in fields)


class TextDevice:
    """Its lines by the request that they answer. Those under no request it prints by itself."""

    def __init__(self) -> None:
        self._lines: dict[str, dict[str, TextMessage]] = {}
        self._heard = b""

    def line(self, request: str | None, label: str) -> TextMessage:
        return self._lines.setdefault(request or "", {}).setdefault(label, TextMessage(label))

    def printed(self, request: str = "") -> bytes:
        return "".join(f"{line}\r\n" for line in self._lines.get(request, {}).values()).encode()

    def answer(self, received: bytes) -> bytes:
        self._heard = (self._heard + received)[-256:]
        for request in sorted(filter(None, self._lines), key=len, reverse=True):
            if self._heard.endswith(request.encode()):
                self._heard = b""
                return self.printed(request)
        return b""
