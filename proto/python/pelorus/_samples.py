"""numpy arrays as sample formats."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_INTEGER_FORMATS = {"u1": "u8", "i1": "s8", "i2": "s16le", "i4": "s32le"}
_MOST_LIKELY_CHANNELS = 256
_PIECE_NUMBERS = 1 << 17  # Converted at a time, so that a long or memory-mapped array is never copied whole.


def layout(block: NDArray[Any]) -> tuple[str, int]:
    """The format's name and the number of channels."""
    if block.ndim != 2:
        raise ValueError(f"samples have the shape {block.shape}, but must be (frames, channels)")
    frames, channels = block.shape
    if channels > max(frames, _MOST_LIKELY_CHANNELS):
        raise ValueError(f"samples have the shape {block.shape}, not (frames, channels): pass samples.T")
    if block.dtype.kind in "fc":
        return ("f32le" if block.dtype.kind == "f" else "cf32le"), channels
    if name := _INTEGER_FORMATS.get(block.dtype.str[1:]):
        return name, channels
    raise ValueError(
        f"samples are {block.dtype}, but must be uint8, int8, int16, int32, or floats or complex numbers "
        "with full scale at 1: convert them with astype"
    )


def pieces(block: NDArray[Any], expected: tuple[str, int]) -> Iterator[NDArray[Any]]:
    """Whole frames, contiguous and in the format's type. They are views if the block is all that already."""
    if (found := layout(block)) != expected:
        raise ValueError(f"a block's format and channels are {found}, but the first block's were {expected}")
    wire_type = {"f": "<f4", "c": "<c8"}.get(block.dtype.kind) or block.dtype.newbyteorder("<").str
    step = max(1, _PIECE_NUMBERS // block.shape[1])
    for start in range(0, len(block), step):
        yield np.ascontiguousarray(block[start:][:step], dtype=wire_type)
