"""Staying connected to an MQTT broker. Every MQTT client of the project goes through this loop."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from drivers.messages import MAX_PAYLOAD_BYTES
from drivers.pump import DeviceError

log = logging.getLogger(__name__)
# The library logs every failed attempt. Each of those becomes a fault here, which is reported once.
logging.getLogger("mqtt").setLevel(logging.CRITICAL)

_TIMEOUT_S = 3.0
_PUBLISH_TIMEOUT_S = 0.5
_KEEPALIVE_S = 15
_RETRY_S = (0.5, 4.0)  # the first wait after a failure, which doubles up to the second
_MOST_QUEUED = 1000
_SUBSCRIPTION_REFUSED = 0x80

# By the library's words for the broker's answer, or OpenSSL's for the failure of a handshake.
_CAUSES = {
    "not authorized": "it refused the login; check mqtt.username, mqtt.password and mqtt.client_id",
    "bad user name": "it refused the login; check mqtt.username and mqtt.password",
    "identifier not valid": "it refused mqtt.client_id",
    "protocol version": "it does not speak MQTT 3.1.1, or no version of TLS that is still safe",
    "mismatch": "its certificate is made out to another name than mqtt.host",
    "certificate has expired": "its certificate has expired, or this PC's clock is wrong",
    "not yet valid": "its certificate is not valid yet, or this PC's clock is wrong",
    "certificate verify failed": "its certificate is not trusted; give its authority's in mqtt.ca_file",
    "certificate required": "it asks for a client certificate; give mqtt.cert_file and mqtt.key_file",
    "alert": "it refused the TLS handshake; check mqtt.cert_file",
    "wrong version number": "it does not speak TLS on this port",
    "connection refused": "nothing listens on that port",
    "timed out": "it does not answer",
}


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        """The MQTT library drops the socket of a failed handshake without closing it."""
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


@dataclass(frozen=True)
class Tls:
    ca_file: Path | None = None  # in place of the system's authorities
    cert_file: Path | None = None
    key_file: Path | None = None

    def context(self) -> ssl.SSLContext:
        """Raises DeviceError. The files are read at each call, so a renewed certificate needs no restart."""
        for key, path in vars(self).items():
            try:
                if path:
                    path.open("rb").close()
            except OSError as error:
                raise DeviceError(f"mqtt.{key}: cannot read {path}: {error.strerror}") from None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError:
            raise DeviceError(f"mqtt.ca_file: {self.ca_file} holds no PEM certificate") from None
        try:
            if self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file, password="")  # or it would prompt
        except OSError:
            raise DeviceError(
                "mqtt.cert_file and mqtt.key_file must be a PEM certificate and its key, with no passphrase"
            ) from None
        context.sslsocket_class = _TlsSocket
        return context


@dataclass(frozen=True)
class Broker:
    host: str
    port: int = 1883
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: Tls | None = None
    client_id: str | None = None


class _MqttClient(aiomqtt.Client):
    """When a broker hangs up before it has answered, aiomqtt waits for its timeout and loses the cause.
    It also leaves the socket of any failed attempt open."""

    _socket_error = ""

    async def __aenter__(self) -> Self:
        self._client.on_log = self._keep_socket_error
        connecting = asyncio.ensure_future(super().__aenter__())
        try:
            await asyncio.shield(connecting)  # a thread opens the socket, and cannot be cancelled
        except BaseException:
            connecting.add_done_callback(self._close_socket)
            raise
        return self

    def _close_socket(self, connecting: asyncio.Future[Any]) -> None:
        for outcome in (connecting, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio would log it
        self._client._sock_close()
        # If the loop is ending, the thread may yet open one. That is closed with the client, after the loop.
        self._client.on_socket_close = self._client.on_socket_unregister_write = None

    async def __aexit__(self, *outcome: Any) -> None:
        try:
            await super().__aexit__(*outcome)
        finally:
            self._close_socket(self._connected)

    def _keep_socket_error(self, _client: object, _userdata: object, _level: int, text: str) -> None:
        if text.startswith("failed to"):
            self._socket_error = text

    def _on_disconnect(self, *arguments: Any) -> None:
        if self._connected.done():
            super()._on_disconnect(*arguments)
        else:
            self._connected.set_exception(aiomqtt.MqttError(self._socket_error))

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        message.payload = message.payload[: MAX_PAYLOAD_BYTES + 1]  # still too large, but cheap to queue
        super()._on_message(client, userdata, message)


async def _nothing(*_: object) -> None:
    pass


class Connection:
    """`last_will` is a topic and a payload that go out however the connection ends: the broker sends them
    for a process that was killed."""

    def __init__(
        self,
        broker: Broker,
        topics: Sequence[str] = (),
        on_message: Callable[[aiomqtt.Message], Awaitable[None]] = _nothing,
        on_connect: Callable[[], Awaitable[None]] = _nothing,
        last_will: tuple[str, str] | None = None,
    ) -> None:
        self.broker = broker
        self.fault: str | None = None
        self.connected = asyncio.Event()
        self.refused_topics: set[str] = set()
        self._topics, self._on_message, self._on_connect = topics, on_message, on_connect
        self._last_will = last_will
        self._client: aiomqtt.Client | None = None

    async def serve(self) -> None:
        """Until cancelled."""
        retry_s = _RETRY_S[0]
        while True:
            try:
                await self._session()
            except (aiomqtt.MqttError, DeviceError, OSError, UnicodeError) as error:
                _heed_cancellation()
                fault = f"no connection to the MQTT broker at {self.broker.host}:{self.broker.port}: "
                fault += self._cause(error)
                if fault != self.fault:
                    log.warning("%s", fault)
                self.fault = fault
                # A broker that refuses is asked seldom, or its log would fill.
                refused = isinstance(error, MqttConnectError) or self.broker.tls is not None
                retry_s = min(2 * retry_s, _RETRY_S[1]) if refused else _RETRY_S[0]
            if self.connected.is_set():
                self.connected.clear()
                retry_s = _RETRY_S[0]
            await asyncio.sleep(retry_s)

    async def publish(self, topic: str, payload: str, qos: int = 0) -> None:
        """Never raises, and keeps nothing for later: with no connection the message is lost."""
        if self._client:
            with suppress(aiomqtt.MqttError):
                await self._client.publish(topic, payload, qos=qos, timeout=_PUBLISH_TIMEOUT_S)
            _heed_cancellation()

    async def _session(self) -> None:
        async with await self._new_client() as client:
            try:
                await self._subscribe(client)
                self._client, self.fault = client, None
                self.connected.set()
                _heed_cancellation()
                await self._on_connect()
                async for message in client.messages:
                    # A retained message is an old one, whatever it says of itself.
                    if not message.retain:
                        await self._on_message(message)
            except aiomqtt.MqttError:
                raise
            except BaseException:
                if self._last_will:  # the broker sends no last will after a clean disconnection
                    await self.publish(*self._last_will, qos=1)
                raise
            finally:
                self._client = None

    async def _new_client(self) -> aiomqtt.Client:
        """One for each attempt: a reused client would deliver orders that failed while it was down."""
        broker = self.broker
        return _MqttClient(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=broker.client_id,
            tls_context=await asyncio.to_thread(broker.tls.context) if broker.tls else None,
            will=aiomqtt.Will(*self._last_will, qos=1) if self._last_will else None,
            timeout=_TIMEOUT_S,
            keepalive=_KEEPALIVE_S,
            max_queued_incoming_messages=_MOST_QUEUED,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        if self._topics:
            codes = await client.subscribe([(topic, 0) for topic in self._topics])
            answers = zip(self._topics, codes, strict=False)
            self.refused_topics = {topic for topic, code in answers if code == _SUBSCRIPTION_REFUSED}

    def _cause(self, error: Exception) -> str:
        if isinstance(error, DeviceError):
            return str(error)
        if self.connected.is_set():
            twin = "; another client may have the same mqtt.client_id" if self.broker.client_id else ""
            return f"the connection was lost{twin}"
        text = str(error).lower()
        if cause := next((cause for words, cause in _CAUSES.items() if words in text), None):
            return cause
        if isinstance(error, UnicodeError) or "[errno -" in text:  # the resolver's codes are negative
            return "that host name is not known"
        if isinstance(error, MqttConnectError) or "unreachable" in text or "no route" in text:
            return text.rpartition("] ")[2]
        if self.broker.tls:
            return "it hung up; it may not speak TLS on this port, or may ask for a client certificate"
        return "it hung up; it may need mqtt.tls = true"


def _heed_cancellation() -> None:
    """aiomqtt can swallow a cancellation that meets a reply, or turn one into an MqttError."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
