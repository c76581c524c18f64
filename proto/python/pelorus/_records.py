"""What the service says, as values. Fields that a newer service adds are ignored."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Vector = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Steering:
    """The measured vectors of one source: unit norm, with the first sensor's phase zero."""

    frequencies_hz: NDArray[np.float64]  # (bins,)
    vectors: NDArray[np.complex128]  # (bins, sensors)


@dataclass(frozen=True)
class Source:
    id: int
    azimuth_deg: float  # Counter-clockwise from +x, in [0, 360).
    elevation_deg: float | None  # Up from the xy plane. None for a line array, or an unknown speed.
    direction: tuple[float, float, float]  # The unit vector towards the source.
    std_deg: float
    confidence: float
    power_db: float
    band_hz: tuple[float, float]
    active: bool  # False while a source that has paused is held.
    steering: Steering | None = field(repr=False)  # Only when asked for.
    range_m: float | None = None  # From the sensors' centroid, where the wavefront's curve tells it.
    range_std_m: float | None = None
    position_m: tuple[float, float, float] | None = None
    slowness_s_per_km: float | None = None  # If the array's speed is "auto".
    back_azimuth_deg: float | None = None  # Clockwise from +y.


@dataclass(frozen=True)
class Solver:
    start: Literal["idle", "algebraic", "warm"]
    iterations: int
    refit: bool  # The directions are those of the plane-wave refit.
    residual: float
    solve_ms: float
    skipped: int  # Solves skipped so far, at the live pace.


@dataclass(frozen=True)
class Diagnosis:
    """Something that looks wrong with the rig, such as a dead channel."""

    code: str
    message: str
    channels: tuple[int, ...]


@dataclass(frozen=True)
class GeoPoint:
    lat: float  # Degrees, on WGS 84.
    lon: float
    alt: float = 0  # Metres.


@dataclass(frozen=True)
class Pose:
    """Where an array stands, and how it is turned."""

    position: Vector | GeoPoint
    mounting: Vector  # Yaw, pitch and roll, in degrees.
    centroid_m: Vector  # Of the sensors, where bearings start, from `position`.
    axis: Vector | None = None  # A flat array's normal, or a line array's own direction.


@dataclass(frozen=True, eq=False)
class SoundMap:
    """The evidence for a source in each direction. Up to 1 is what chance and echoes give."""

    azimuth_deg: NDArray[np.float64]  # (columns,)
    elevation_deg: NDArray[np.float64]  # (rows,)
    values: NDArray[np.float64]  # (rows, columns)
    slowness_s_per_km: NDArray[np.float64] | None = None  # (rows,), if the array's speed is "auto".


@dataclass(frozen=True)
class Record:
    stream: str
    seq: int
    t_start: float  # Stream time, in seconds.
    t_end: float
    unix_time: float
    ambiguity: Literal["none", "mirror", "cone"]
    sources: tuple[Source, ...]  # Strongest evidence first.
    solver: Solver
    levels_db: tuple[float, ...]
    warnings: tuple[Diagnosis, ...]
    pose: Pose | None = None  # If the stream has a position.
    map: SoundMap | None = field(default=None, repr=False)  # Only when asked for.


@dataclass(frozen=True)
class StreamInfo:
    stream: str
    state: Literal["running", "ended"]
    format: str
    sample_rate: float
    channels: int
    center_frequency: float
    band: tuple[float, float]
    samples: int
    records: int
    # None while it runs. After a reset, its last samples may have been lost.
    end: Literal["closed", "reset", "timeout", "replaced", "error", "shutdown"] | None = None


def _plain(value: object) -> object:
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if isinstance(value, GeoPoint):
        return asdict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"{value!r} cannot be sent as JSON; use numbers, strings, lists and dicts")


def to_json(value: object) -> str:
    return json.dumps(value, default=_plain, allow_nan=False)


def members_of(kind: type, message: dict[str, Any]) -> dict[str, Any]:
    found = {member.name: message.get(member.name) for member in fields(kind)}
    return {name: tuple(value) if isinstance(value, list) else value for name, value in found.items()}


def _read_source(message: dict[str, Any], sensors: int) -> Source:
    members = members_of(Source, message)
    if steering := members["steering"]:
        pairs = np.array(steering["vectors"], dtype=np.float64).reshape(-1, sensors, 2)
        frequencies = np.array(steering["frequencies_hz"], dtype=np.float64)
        members["steering"] = Steering(frequencies, pairs[..., 0] + 1j * pairs[..., 1])
    return Source(**members)


def _read_pose(message: dict[str, Any]) -> Pose:
    members = members_of(Pose, message)
    if isinstance(members["position"], dict):
        members["position"] = GeoPoint(**members_of(GeoPoint, members["position"]))
    return Pose(**members)


def read_warnings(message: dict[str, Any]) -> tuple[Diagnosis, ...]:
    return tuple(Diagnosis(**members_of(Diagnosis, item)) for item in message["warnings"])


def read_record(message: dict[str, Any]) -> Record:
    members = members_of(Record, message)
    members["sources"] = tuple(_read_source(item, len(message["levels_db"])) for item in message["sources"])
    members["solver"] = Solver(**members_of(Solver, message["solver"]))
    members["warnings"] = read_warnings(message)
    members["pose"] = members["pose"] and _read_pose(members["pose"])
    if members["map"]:
        arrays = members_of(SoundMap, members["map"]).items()
        members["map"] = SoundMap(**{name: np.array(rows, np.float64) for name, rows in arrays if rows})
    return Record(**members)


def read_stream_info(message: dict[str, Any]) -> StreamInfo:
    return StreamInfo(**members_of(StreamInfo, message))
