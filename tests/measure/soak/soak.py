#!/usr/bin/python3
"""Runs a service on loopback with healthy and unruly clients, and checks that the healthy never notice."""

import argparse
import asyncio
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

from soak_clients import ARRAY, INTERVAL_S, RATE_HZ, TOLERANCE_DEG, Clients, Stream, Tally

SCENES = 8
MIN_SHARE_RIGHT = 0.99
# In a shorter run the backlogs and the heap are still filling, and one hiccup of the machine weighs too much.
LONG_RUN_S = 240
MAX_SHARE_SKIPPED = 0.01
MAX_MEMORY_GROWTH = 1.05
PATIENCE_S = 120
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PELORUS_")}


def make_streams(program: str, count: int) -> list[Stream]:
    scenes = []
    for index in range(min(count, SCENES)):
        azimuth_deg = 10 + index * 360 / SCENES
        command = [program, "simulate", "--array", ARRAY, "--sample-rate", str(RATE_HZ), "--format", "s16le",
                   "--source", f"{azimuth_deg}:20", "--seed", str(index), "--duration", "6"]
        wav = subprocess.run(command, stdout=subprocess.PIPE, env=ENVIRONMENT, check=True).stdout
        scenes.append((azimuth_deg, wav[-6 * RATE_HZ * 4 * 2:]))
    return [Stream(f"healthy-{index}", "exact" if index % 4 == 3 else "live", *scenes[index % SCENES])
            for index in range(count)]


async def read_metrics(clients: Clients) -> dict[str, float]:
    reader, writer = await clients.connect("http_port", b"GET /metrics HTTP/1.0\r\n\r\n")
    body = (await reader.read()).decode().split("\r\n\r\n")[1]
    writer.close()
    series = (line.rsplit(" ", 1) for line in body.splitlines() if not line.startswith("#"))
    return {name: float(value) for name, value in series}


async def watch_memory(clients: Clients, resident_mib: list[float], seconds: float) -> None:
    while True:
        resident_mib.append((await read_metrics(clients))["process_resident_memory_bytes"] / 2**20)
        if sys.stderr.isatty():
            sys.stderr.write(f"\r{len(resident_mib)} of {seconds:g} s, {resident_mib[-1]:.0f} MiB ")
        await asyncio.sleep(1)


async def start_readers(clients: Clients, streams: list[Stream], count: int,
                        finished: asyncio.Event) -> list[asyncio.Task[None]]:
    """One in ten stalls. Of the others, a few follow every stream, use HTTP, or ask for steering vectors."""
    tasks = []
    for index in range(count):
        stream = streams[index % len(streams)]
        if index % 10 == 0:
            reading = clients.read_with_stalls(await clients.subscribe(None), finished)
        elif index % 50 == 1:
            reading = clients.read_healthily(await clients.subscribe(None), streams)
        else:
            link = await clients.subscribe(stream.name, over_http=index % 10 == 2, steering=index % 20 == 3)
            reading = clients.read_healthily(link, [stream])
        tasks.append(asyncio.create_task(reading))
    return tasks


def delay_percentile_ms(metrics: dict[str, float], share: float) -> float:
    """The bound of the histogram's first bucket that holds this share of the records."""
    wanted = share * metrics["pelorus_record_delay_seconds_count"]
    return min(1000 * float(name.split('"')[1]) for name, count in metrics.items()
               if name.startswith("pelorus_record_delay_seconds_bucket") and count >= wanted)


def judge(tally: Tally, metrics: dict[str, float], resident_mib: list[float], seconds: float) -> None:
    quarter = max(1, len(resident_mib) // 4)
    early = statistics.mean(resident_mib[-3 * quarter:][:quarter])
    late = statistics.mean(resident_mib[-quarter:])
    share_right = tally.right / max(1, tally.judged)
    dropped = metrics["pelorus_dropped_records_total"]
    print(f"\nRecords checked by healthy readers: {tally.records}")
    print(f"With the one source, within {TOLERANCE_DEG} degrees: {share_right:.3%}")
    print(f"Solves skipped by healthy streams: {metrics['healthy_skips']:.0f} "
          f"of {metrics['healthy_intervals']:.0f}")
    print(f"Delay at the live pace: half under {delay_percentile_ms(metrics, 0.5):g} ms, "
          f"99% under {delay_percentile_ms(metrics, 0.99):g} ms")
    print(f"Readers killed: {tally.killed_readers}; senders killed: {tally.killed_senders}; "
          f"connections of garbage: {tally.garbage}")
    print(f"Records dropped for stalled readers: {dropped:.0f}; they were told of {tally.told_dropped}")
    print(f"Memory: {early:.1f} MiB in the second quarter, {late:.1f} in the last, "
          f"{max(resident_mib):.1f} at most")
    print(f"Processor: {metrics['process_cpu_seconds_total'] / seconds:.0%} of one core")
    if share_right < MIN_SHARE_RIGHT:
        tally.faults.append("too many records are wrong")
    if tally.told_dropped != dropped:
        tally.faults.append("the stalled readers were not told exactly what was dropped")
    if seconds >= LONG_RUN_S and metrics["healthy_skips"] > MAX_SHARE_SKIPPED * metrics["healthy_intervals"]:
        tally.faults.insert(0, "too many solves were skipped; is the machine busy with other work?")
    if seconds >= LONG_RUN_S and late > MAX_MEMORY_GROWTH * early:
        tally.faults.append("memory grew")


async def healthy_counts(clients: Clients) -> dict[str, float]:
    reader, writer = await clients.connect("results_port", b'{"op": "streams"}\n')
    streams = json.loads(await reader.readline())["streams"]
    writer.close()
    healthy = [stream for stream in streams if stream["stream"].startswith("healthy-")]
    return {"healthy_skips": sum(stream["skipped"] for stream in healthy),
            "healthy_intervals": sum(stream["skipped"] + stream["records"] for stream in healthy)}


async def soak(service: asyncio.subprocess.Process, streams: list[Stream], readers: int,
               seconds: float) -> list[str]:
    assert service.stdout
    clients = Clients(json.loads(await service.stdout.readline()), round(seconds / INTERVAL_S))
    finished = asyncio.Event()
    doomed_readers = readers // 5
    reading = await start_readers(clients, streams, readers - doomed_readers, finished)
    resident_mib: list[float] = []
    endless = [watch_memory(clients, resident_mib, seconds)]
    endless += [clients.read_until_killed(streams[index % len(streams)]) for index in range(doomed_readers)]
    # Two senders share each name, so that they refuse and replace one another.
    endless += [clients.send_until_killed(f"doomed-{index // 2}", streams[0].samples) for index in range(4)]
    endless += [clients.send_garbage() for _ in range(8)]
    background = [asyncio.create_task(job) for job in endless]

    await asyncio.gather(*map(clients.send_healthily, streams))
    clients.tally.faults += [f"a client failed: {task.exception()!r}" for task in background if task.done()]
    for task in background:
        task.cancel()
    finished.set()
    while (metrics := await read_metrics(clients))["pelorus_streams"] > 0:
        await asyncio.sleep(0.1)
    metrics = await read_metrics(clients) | await healthy_counts(clients)
    service.terminate()
    await asyncio.gather(*reading)
    if status := await service.wait():
        clients.tally.faults.append(f"the service ended with status {status}")
    judge(clients.tally, metrics, resident_mib, seconds)
    return clients.tally.faults


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default=str(Path(__file__).resolve().parents[3] / "build" / "pelorus"))
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--streams", type=int, default=32)
    parser.add_argument("--readers", type=int, default=200)
    options = parser.parse_args()
    streams = make_streams(options.program, options.streams)
    service = await asyncio.create_subprocess_exec(
        options.program, "serve", "--ingest-port", "0", "--results-port", "0", "--http-port", "0",
        "--log-level", "error", "--stop-timeout", str(PATIENCE_S),
        "--max-ended-streams", str(len(streams) + 2), stdout=subprocess.PIPE, env=ENVIRONMENT,
        start_new_session=True)  # As a daemon has, so that it does not share its time with the clients.
    try:
        faults = await asyncio.wait_for(soak(service, streams, options.readers, options.seconds),
                                        options.seconds + 2 * PATIENCE_S)
    finally:
        if service.returncode is None:
            service.kill()
            await service.wait()
    print("\n".join(f"FAILED: {fault}" for fault in faults[:20]) or "Passed.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
