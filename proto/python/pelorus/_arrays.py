"""What stands for an array in a call with no service, as the text that the compiled part reads."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._records import to_json

AnyArray = Union[str, "os.PathLike[str]", NDArray[Any], Sequence[Sequence[float]], Mapping[str, Any]]


def _has_a_column_for_each_sensor(positions: NDArray[np.float64], channels: int) -> bool:
    rows, columns = positions.shape
    if rows != columns:
        # Two by three reads either way, unless the channels tell.
        return columns > 3 or (rows <= 3 and columns == channels)
    # The last coordinate of a level array is the same for all its sensors.
    if np.ptp(positions[:, -1]) == 0:
        return False
    by_column = bool(np.ptp(positions[-1]) == 0)
    warnings.warn(
        f"The positions are {rows} by {rows}, and are taken to have a {'column' if by_column else 'row'} for "
        'each sensor. To be explicit, give {"sensors": ROWS}, with a row for each.',
        stacklevel=5,
    )
    return by_column


def array_text(array: AnyArray, channels: int) -> bytes:
    """`channels` is that of the samples, or 0."""
    if isinstance(array, (str, os.PathLike)):
        return os.fsencode(array)
    if isinstance(array, Mapping):
        return to_json(dict(array)).encode()
    remedy = "Give a preset's name, a path, or positions in metres shaped (sensors, 3) or (3, sensors)."
    try:
        positions = np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("bad_array", f"The array is not a table of numbers. {remedy}") from None
    if positions.ndim != 2 or not 2 <= min(positions.shape) <= 3:
        raise InputError("bad_array", f"The array has the shape {positions.shape}. {remedy}")
    if not np.isfinite(positions).all():
        raise InputError("bad_array", "A sensor's position is NaN or infinite.")
    by_column = _has_a_column_for_each_sensor(positions, channels)
    return to_json({"sensors": positions.T if by_column else positions}).encode()
