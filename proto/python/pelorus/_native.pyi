"""The compiled part, from server/python/module.cpp. It raises InputError, and computes without the GIL."""

from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import NDArray

class Options:
    def __init__(
        self, channels: int, iq: bool, settings: str, steering: bool, map: bool, summary: bool, /
    ) -> None: ...
    def add_background(self, piece: NDArray[Any], sample_format: str, /) -> None: ...

class Estimator:
    """pelorus::doa::Estimator, with each record as its JSON. A piece is contiguous, and of whole frames."""

    def __init__(self, array: bytes, sample_rate: float, options: Options, /) -> None: ...
    def channels(self) -> int: ...
    def settings(self) -> str: ...
    def notes(self) -> list[str]: ...
    def push(self, piece: NDArray[Any], sample_format: str, /) -> list[str]: ...
    def finish(self) -> list[str]: ...
    def summary(self) -> str: ...

def separate(
    array: bytes,
    sample_rate: float,
    options: Options,
    live: bool,
    pieces: Callable[[], Iterator[NDArray[Any]]],
    sample_format: str,
    /,
) -> tuple[str, dict[int, bytes], list[str]]:
    """The text of sources.json; each id's floats, as far as it sounds; and the array's notes."""

def decompose(npy: bytes, flags: dict[str, str], /) -> tuple[bytes, list[str]]:
    """The factors as a .npy file, and the warnings."""
