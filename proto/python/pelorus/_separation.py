"""Each source's sound, as values."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._records import Diagnosis, Vector, members_of


@dataclass(frozen=True)
class Waypoint:
    t: float
    azimuth_deg: float
    elevation_deg: float | None


@dataclass(frozen=True)
class SeparatedSource:
    id: int
    azimuth_deg: float
    elevation_deg: float | None  # None for a line array.
    direction: Vector
    sounding: tuple[tuple[float, float], ...]  # The start and end of each turn, in seconds.
    path: tuple[Waypoint, ...]  # Empty for a source that stands still.


@dataclass(frozen=True, eq=False)
class Separation:
    sources: tuple[SeparatedSource, ...]
    # (frames, sources), aligned with the samples: float32, or complex64 for complex samples.
    signals: NDArray[Any] = field(repr=False)
    warnings: tuple[Diagnosis, ...]


def _read_source(message: dict[str, Any]) -> SeparatedSource:
    members = members_of(SeparatedSource, message)
    members["sounding"] = tuple(map(tuple, message["sounding"]))
    members["path"] = tuple(Waypoint(**members_of(Waypoint, item)) for item in message["path"])
    return SeparatedSource(**members)


def read_separation(index: dict[str, Any], sounds: dict[int, bytes], frames: int, iq: bool) -> Separation:
    sources = tuple(map(_read_source, index["sources"]))
    signals = np.zeros((frames, len(sources)), np.complex64 if iq else np.float32, order="F")
    for column, source in enumerate(sources):
        sound = np.frombuffer(sounds.pop(source.id, b""), signals.dtype)[:frames]
        signals[:len(sound), column] = sound
    warnings = tuple(Diagnosis(item["code"], item["message"], ()) for item in index["warnings"])
    return Separation(sources, signals, warnings)
