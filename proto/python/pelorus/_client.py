from __future__ import annotations

import itertools
import json
import os
import ssl
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, TypeVar, Union

import numpy as np
from numpy.typing import NDArray

from ._connection import Connection
from ._positions import Positions, read_positions
from ._records import GeoPoint, Record, StreamInfo, read_record, read_stream_info
from ._samples import layout, pieces

Samples = Union[NDArray[Any], Iterable[NDArray[Any]]]
Array = Union[str, NDArray[Any], Sequence[Sequence[float]], Mapping[str, Any]]
Message = dict[str, Any]
Records = Generator[Record, None, None]  # Closing it closes the connection.
Value = TypeVar("Value")


@dataclass(frozen=True)
class Client:
    """Where a service is. Each call has a connection of its own, so threads may share a client.

    A refusal raises ServiceError; a service that is absent, gone or silent raises an OSError.
    """

    host: str = "127.0.0.1"
    ingest_port: int = 7400
    results_port: int = 7401
    send_token: str | None = field(default=None, repr=False)
    read_token: str | None = field(default=None, repr=False)
    tls: bool = False
    tls_ca: str | os.PathLike[str] | None = None  # A PEM file to trust, which implies `tls`.
    timeout_s: float = 60

    def stream(
        self, samples: Samples, sample_rate: float, array: Array | None = None, **header: Any
    ) -> Records:
        """Sends samples as the result is iterated, and yields their records.

        `samples` is an array shaped (frames, channels), which is solved at the exact pace, or an iterable of
        such blocks, at the live pace. `array` is a preset's name, positions in metres shaped (sensors, 2 or
        3), or the protocol's object; None leaves it to the service. `header` takes any other key of a
        stream's header: stream="kitchen", sources=2, band=(300, 3000), steering=True.
        """
        return _records(self._send(samples, sample_rate, array, header))

    def locate(
        self, samples: Samples, sample_rate: float, array: Array | None = None, **header: Any
    ) -> Record:
        """One record for all the samples. The arguments are those of `stream`."""
        with closing(self._send(samples, sample_rate, array, {"pace": "exact", **header})) as messages:
            return next(read_record(message) for message in messages if message["type"] == "summary")

    def get(self, stream: str | None = None, *, steering: bool = False, map: bool = False) -> Record:
        """A stream's newest record. The name may be left out when there is only one."""
        return read_record(self._request(op="get", stream=stream, steering=steering, **_asking_for(map)))

    def subscribe(self, stream: str | None = None, *, steering: bool = False, map: bool = False) -> Records:
        """Every record from now on: of one stream, or of all, present and future."""
        return _records(self._subscribe(stream=stream, steering=steering, **_asking_for(map)))

    def positions(self) -> Positions:
        """Where the streams that have a position place the sources now."""
        return read_positions(self._request(op="get", positions=True))

    def subscribe_positions(self) -> Generator[Positions, None, None]:
        """The same from now on, once an interval."""
        return _values(self._subscribe(positions=True), "positions", read_positions)

    def pose(
        self,
        stream: str | None = None,
        *,
        position: Sequence[float] | NDArray[Any] | GeoPoint | Mapping[str, float] | None = None,
        mounting: Sequence[float] | NDArray[Any] | None = None,
    ) -> None:
        """Moves or turns a running stream's array. What is left out stays as it is."""
        token = self.send_token or self.read_token
        self._request(op="pose", stream=stream, position=position, mounting=mounting, token=token)

    def streams(self) -> list[StreamInfo]:
        """The streams that are running or have lately ended."""
        return [read_stream_info(item) for item in self._request(op="streams")["streams"]]

    def calibrate(self, path: str | os.PathLike[str] | None, stream: str | None = None) -> None:
        """Gives a running stream a file that `pelorus calibrate` wrote. None removes its calibration."""
        calibration = None
        if path is not None:
            with open(path, "rb") as file:
                calibration = json.load(file)
        token = self.send_token or self.read_token
        self._request(op="calibrate", stream=stream, calibration=calibration, token=token)

    def _connect(self, port: int) -> Connection:
        tls = ssl.create_default_context(cafile=self.tls_ca) if self.tls or self.tls_ca else None
        return Connection(self.host, port, tls, self.timeout_s)

    def _request(self, **request: Any) -> Message:
        with closing(self._connect(self.results_port)) as connection:
            return connection.ask({"token": self.read_token, **request})

    def _subscribe(self, **request: Any) -> Generator[Message, None, None]:
        connection = self._open(self.results_port, {"op": "subscribe", "token": self.read_token, **request})
        connection.timeout_s = None  # There may be no stream for a long time.
        return _until_closed(connection, connection.receive())

    def _open(self, port: int, first_line: Message) -> Connection:
        connection = self._connect(port)
        try:
            connection.ask(first_line)
        except BaseException:
            connection.close()
            raise
        return connection

    def _send(
        self, samples: Samples, sample_rate: float, array: Array | None, header: Message
    ) -> Generator[Message, None, None]:
        whole = isinstance(samples, np.ndarray)
        blocks = (np.asarray(block) for block in ([samples] if whole else samples))
        first = next(blocks, None)
        if first is None or (whole and first.size == 0):
            raise ValueError("there are no samples")
        sample_format, channels = layout(first)
        if array is not None and not isinstance(array, (str, Mapping)):
            array = {"sensors": array}
        # The summary comes last, and so tells a finished stream from a broken connection.
        fixed = {"format": sample_format, "channels": channels, "results": True, "summary": True}
        if taken := sorted(fixed.keys() & header.keys()):
            raise TypeError(f"{taken[0]} is set by the client, from the samples: leave it out")
        pace = "exact" if whole else "live"
        defaults = {"sample_rate": sample_rate, "array": array, "pace": pace, "token": self.send_token}
        connection = self._open(self.ingest_port, {**defaults, **header, **fixed})

        def exchange(all_blocks: Iterator[NDArray[Any]]) -> Iterator[Message]:
            for block in all_blocks:
                for piece in pieces(block, (sample_format, channels)):
                    yield from connection.send(piece.tobytes())
            connection.half_close()
            yield from connection.receive()

        return _until_closed(connection, exchange(itertools.chain([first], blocks)))


def _asking_for(sound_map: bool) -> Message:
    return {"map": True} if sound_map else {}  # A service of version 0.1 refuses the key.


def _until_closed(connection: Connection, messages: Iterator[Message]) -> Generator[Message, None, None]:
    with closing(connection):
        yield from messages


def _records(messages: Generator[Message, None, None]) -> Records:
    return _values(messages, "doa", read_record)


def _values(
    messages: Generator[Message, None, None], kind: str, read: Callable[[Message], Value]
) -> Generator[Value, None, None]:
    with closing(messages):
        for message in messages:
            if message["type"] == kind:
                yield read(message)
            elif message["type"] == "dropped":
                text = f"Pelorus dropped {message['records']} records that were not read in time"
                warnings.warn(text, RuntimeWarning, stacklevel=2)
            elif message["type"] == "summary":
                return
