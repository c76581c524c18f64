"""The soak's clients: healthy ones, which check what they get, and ones that misbehave."""

import asyncio
import contextlib
import json
import random
import socket
import struct
from dataclasses import dataclass, field
from typing import Any

ARRAY = "ring:4:0.05"
RATE_HZ = 16000
INTERVAL_S = 0.1
INTERVAL_BYTES = round(RATE_HZ * INTERVAL_S) * 4 * 2
SETTLING_S = 2  # Directions are judged from here on.
TOLERANCE_DEG = 5

Link = tuple[asyncio.StreamReader, asyncio.StreamWriter]


@dataclass
class Stream:
    name: str
    pace: str
    azimuth_deg: float
    samples: bytes  # Whole intervals, sent again and again.


@dataclass
class Tally:
    records: int = 0
    judged: int = 0
    right: int = 0
    told_dropped: int = 0
    killed_readers: int = 0
    killed_senders: int = 0
    garbage: int = 0
    faults: list[str] = field(default_factory=list)


def line_of(**members: Any) -> bytes:
    return json.dumps(members).encode() + b"\n"


def header_of(name: str, pace: str) -> bytes:
    return line_of(stream=name, format="s16le", sample_rate=RATE_HZ, channels=4, array=ARRAY, pace=pace)


def reset(writer: asyncio.StreamWriter) -> None:
    """Ends a connection as the death of its process does when input is unread."""
    with contextlib.suppress(OSError):
        no_linger = struct.pack("ii", 1, 0)
        writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, no_linger)
    writer.transport.abort()


class Clients:
    def __init__(self, ports: dict[str, int], intervals: int) -> None:
        self.tally = Tally()
        self._ports = ports
        self._intervals = intervals
        self._random = random.Random(1)

    async def connect(self, port: str, opening: bytes, buffer_bytes: int = 1 << 20) -> Link:
        reader, writer = await asyncio.open_connection("127.0.0.1", self._ports[port], limit=buffer_bytes)
        writer.write(opening)
        return reader, writer

    async def subscribe(self, stream: str | None, over_http: bool = False, steering: bool = False) -> Link:
        if over_http:
            request = f"GET /v1/events?stream={stream} HTTP/1.1\r\n\r\n".encode()
            link = await self.connect("http_port", request)
        else:
            request = line_of(op="subscribe", stream=stream, steering=steering)
            link = await self.connect("results_port", request, buffer_bytes=1 << 16)
        await link[0].readuntil(b'"subscribed"')
        await link[0].readline()
        return link

    async def send_healthily(self, stream: Stream) -> None:
        await asyncio.sleep(self._random.random() * INTERVAL_S)
        reader, writer = await self.connect("ingest_port", header_of(stream.name, stream.pace))
        answer = await reader.readline()
        start = asyncio.get_running_loop().time()
        for index in range(self._intervals):
            await asyncio.sleep(start + index * INTERVAL_S - asyncio.get_running_loop().time())
            offset = index * INTERVAL_BYTES % len(stream.samples)
            writer.write(stream.samples[offset:offset + INTERVAL_BYTES])
            await writer.drain()
        writer.write_eof()
        if rest := await reader.read():
            self.tally.faults.append(f"{stream.name} was told {answer!r} and {rest!r}")
        writer.close()

    async def read_healthily(self, link: Link, streams: list[Stream]) -> None:
        """Every record must come, in order. Only a live stream may skip, and must count what it skips."""
        by_name = {stream.name: stream for stream in streams}
        received = dict.fromkeys(by_name, 0)
        last_seq = dict.fromkeys(by_name, 0)
        async for line in link[0]:
            text = line.removeprefix(b"data: ")
            record = json.loads(text) if text.startswith(b"{") else {}
            if record.get("type") != "doa" or record["stream"] not in by_name:
                continue
            stream = by_name[record["stream"]]
            received[stream.name] += 1
            last_seq[stream.name] = record["seq"]
            skipped = record["solver"]["skipped"] if stream.pace == "live" else 0
            if record["seq"] != received[stream.name] + skipped:
                self.tally.faults.append(f"a reader of {stream.name} missed a record before {record['seq']}")
                received[stream.name] = record["seq"] - skipped
            self._judge(record, stream)
        self.tally.faults += [f"{name} ended at {seq}" for name, seq in last_seq.items()
                              if seq != self._intervals]
        link[1].close()

    def _judge(self, record: dict[str, Any], stream: Stream) -> None:
        self.tally.records += 1
        if record["t_end"] >= SETTLING_S:
            misses = [(source["azimuth_deg"] - stream.azimuth_deg + 180) % 360 - 180
                      for source in record["sources"]]
            self.tally.judged += 1
            self.tally.right += len(misses) == 1 and abs(misses[0]) <= TOLERANCE_DEG

    async def read_with_stalls(self, link: Link, finished: asyncio.Event) -> None:
        """Reads nothing for up to a minute, then a few hundred lines, and so on."""
        while not link[0].at_eof():
            with contextlib.suppress(asyncio.TimeoutError):
                await asyncio.wait_for(finished.wait(), self._random.uniform(5, 60))
            for _ in range(300):
                if line := await link[0].readline():
                    self.tally.told_dropped += json.loads(line).get("records", 0)
        link[1].close()

    async def read_until_killed(self, stream: Stream) -> None:
        while True:
            _, writer = await self.subscribe(stream.name, over_http=self._random.random() < 0.3)
            try:
                await asyncio.sleep(self._random.uniform(0, 4))
            finally:
                reset(writer)
            self.tally.killed_readers += 1

    async def send_until_killed(self, name: str, samples: bytes) -> None:
        """Dies in the middle of a sample, at once or after a silence, and comes back under the same name."""
        while True:
            reader, writer = await self.connect("ingest_port", header_of(name, "live"))
            try:
                answer = json.loads(await reader.readline())
                if answer["type"] != "accepted" and answer["code"] != "name_in_use":
                    self.tally.faults.append(f"{name} was told {answer}")
                writer.write(samples[:self._random.randrange(len(samples) // 2)])
                await asyncio.sleep(self._random.choice([0.01, 1, 4]))
            finally:
                reset(writer)
            self.tally.killed_senders += 1

    async def send_garbage(self) -> None:
        openings = [b"", b'{"op":', b'{"stream":"', b'{"array":' + b"[" * 5000 + b"\n", b"RIFF", b"GET /",
                    b'{"op":"get"}\n' * 50, b"GET /v1/streams HTTP/1.1\r\n\r\n" * 5]
        while True:
            noise = self._random.randbytes(self._random.choice([0, 3, 200, 70000]))
            port = self._random.choice(["ingest_port", "results_port", "http_port"])
            _, writer = await self.connect(port, self._random.choice(openings) + noise)
            try:
                await asyncio.sleep(self._random.uniform(0, 1))
            finally:
                reset(writer)
            self.tally.garbage += 1
