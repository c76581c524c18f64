"""A socket that takes bytes and gives lines of JSON, both at once and on the caller's thread."""

from __future__ import annotations

import contextlib
import json
import selectors
import socket
import ssl
from collections.abc import Iterator
from typing import Any

from ._errors import ServiceError
from ._records import to_json

_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_PIECE_BYTES = 1 << 16


class Connection:
    def __init__(self, host: str, port: int, tls: ssl.SSLContext | None, timeout_s: float) -> None:
        self._address = f"{host}:{port}"
        self._received = bytearray()
        self._ended = False
        self.timeout_s: float | None = timeout_s
        try:
            self._socket = socket.create_connection((host, port), timeout_s)
        except OSError as error:
            raise ConnectionError(
                f"Cannot reach {self._address}: {error}. Is `pelorus serve` running there?"
            ) from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        if tls:
            self._socket = tls.wrap_socket(self._socket, server_hostname=host)
        self._socket.setblocking(False)

    def close(self) -> None:
        self._socket.close()

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        """Sends one line, and returns the first that comes back."""
        line = to_json(request) + "\n"
        for reply in self.send(line.encode()):
            return reply
        return next(self.receive())

    def send(self, data: bytes) -> Iterator[dict[str, Any]]:
        """Yields what arrives meanwhile: a service at the exact pace stops reading until it is read."""
        unsent = memoryview(data)
        while unsent:
            self._wait(selectors.EVENT_READ | selectors.EVENT_WRITE)
            yield from self._arrived()
            try:
                sent = self._socket.send(unsent[:_PIECE_BYTES])
                unsent = unsent[sent:]
            except _WOULD_BLOCK:
                pass
            except OSError:
                yield from self.receive()  # Raises the service's reason, if it gave one.

    def half_close(self) -> None:
        with contextlib.suppress(OSError):  # The next read says what went wrong.
            socket.socket.shutdown(self._socket, socket.SHUT_WR)  # SSLSocket's own would stop decrypting.

    def receive(self) -> Iterator[dict[str, Any]]:
        """Yields messages for ever; the end of the connection is an error."""
        while True:
            yield from self._arrived()
            self._wait(selectors.EVENT_READ)

    def _wait(self, events: int) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(self._socket, events)
            if not selector.select(self.timeout_s):
                raise TimeoutError(f"{self._address} did not answer for {self.timeout_s} s")

    def _arrived(self) -> Iterator[dict[str, Any]]:
        while True:
            while (length := self._received.find(b"\n") + 1) > 0:
                line = self._received[:length]
                del self._received[:length]
                yield self._parse(line)
            if self._ended:
                raise ConnectionError(f"{self._address} closed the connection")
            try:
                piece = self._socket.recv(_PIECE_BYTES)
            except _WOULD_BLOCK:
                return
            except OSError:
                piece = b""
            self._ended = not piece
            self._received += piece

    def _parse(self, line: bytearray) -> dict[str, Any]:
        try:
            message: dict[str, Any] = json.loads(line)
            kind = message["type"]
        except (ValueError, TypeError, KeyError):
            raise ConnectionError(
                f"{self._address} said {bytes(line[:60])!r}, which is not Pelorus's protocol. Check the port."
            ) from None
        if kind == "error":
            raise ServiceError(message["code"], message["message"])
        return message
