"""The estimator in this process, with no service."""

from __future__ import annotations

import io
import json
import re
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import AnyArray, array_text
from ._errors import InputError
from ._records import Record, read_record, to_json
from ._samples import layout, pieces
from ._separation import Separation, read_separation

if TYPE_CHECKING:
    from . import _native
else:
    try:
        from . import _native
    except ImportError as failure:

        class _Absent:
            reason = failure

            def __getattr__(self, name: str) -> Any:
                raise ImportError(
                    "This needs the compiled part of pelorus, and only the client can be loaded. Install the "
                    "root of the repository with pip, rather than proto/python; or use pelorus.Client."
                ) from self.reason

        _native = _Absent()


class _Shape(NamedTuple):
    channels: int  # 0 leaves them to the array.
    iq: bool

    @staticmethod
    def of(form: tuple[str, int]) -> _Shape:
        return _Shape(form[1], form[0] == "cf32le")

    def __str__(self) -> str:
        return f"{self.channels} {'complex' if self.iq else 'real'} channels"


def _options(shape: _Shape, settings: dict[str, Any], summary: bool) -> _native.Options:
    others = dict(settings)
    steering, with_map = (bool(others.pop(name, False)) for name in ("steering", "map"))
    background = others.pop("background") if isinstance(others.get("background"), np.ndarray) else None
    options = _native.Options(shape.channels, shape.iq, to_json(others), steering, with_map, summary)
    if background is not None:
        block, form = _whole(background)
        if _Shape.of(form) != shape:
            raise ValueError(f"the background has {_Shape.of(form)}, but the samples have {shape}")
        for piece in pieces(block, form):
            options.add_background(piece, form[0])
    return options


def _read(lines: Iterable[str]) -> list[Record]:
    return [read_record(json.loads(line)) for line in lines]


def _warn_of(notes: Iterable[str], stacklevel: int) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=stacklevel + 1)


def _whole(samples: ArrayLike) -> tuple[NDArray[Any], tuple[str, int]]:
    block = np.asarray(samples)
    if block.size == 0:
        raise ValueError("there are no samples")
    return block, layout(block)


def _begin(
    sample_rate: float, array: AnyArray, shape: _Shape, settings: dict[str, Any], summary: bool
) -> _native.Estimator:
    options = _options(shape, settings, summary)
    estimator = _native.Estimator(array_text(array, shape.channels), float(sample_rate), options)
    _warn_of(estimator.notes(), 3)
    return estimator


def analyze(samples: ArrayLike, sample_rate: float, array: AnyArray, **settings: Any) -> list[Record]:
    """The records of `pelorus analyze`: by default, ten for each second of sound.

    `samples` is shaped (frames, channels): integers, or floats or complex numbers with full scale at 1.
    `array` is a preset's name, an array file's path, such a file's object, or positions in metres shaped
    (sensors, 2 or 3) or the other way round. `settings` are those of a settings file, as in sources=2,
    band=(300, 3000) or center_frequency=433e6; `background` may be samples too. steering=True adds the
    measured steering vectors, and map=True the evidence over all directions.
    A wrong array or setting raises InputError.
    """
    block, form = _whole(samples)
    estimator = _begin(sample_rate, array, _Shape.of(form), settings, summary=False)
    records = [record for piece in pieces(block, form) for record in _read(estimator.push(piece, form[0]))]
    return records + _read(estimator.finish())


def locate(samples: ArrayLike, sample_rate: float, array: AnyArray, **settings: Any) -> Record:
    """One record for all the samples, strongest evidence first. The arguments are those of `analyze`."""
    block, form = _whole(samples)
    estimator = _begin(sample_rate, array, _Shape.of(form), settings, summary=True)
    for piece in pieces(block, form):
        estimator.push(piece, form[0])
    estimator.finish()
    return read_record(json.loads(estimator.summary()))


def separate(
    samples: ArrayLike, sample_rate: float, array: AnyArray, *, live: bool = False, **settings: Any
) -> Separation:
    """Each source's sound. `live` gives it with no foresight; the other arguments are those of `analyze`."""
    block, form = _whole(samples)
    shape = _Shape.of(form)
    text, options = array_text(array, shape.channels), _options(shape, settings, summary=True)
    index, sounds, notes = _native.separate(
        text, float(sample_rate), options, live, lambda: pieces(block, form), form[0]
    )
    _warn_of(notes, 2)
    return read_separation(json.loads(index), sounds, len(block), shape.iq)


class Estimator:
    """One stream, block by block. The arguments are those of `analyze`, and so are the records."""

    def __init__(self, sample_rate: float, array: AnyArray, **settings: Any) -> None:
        # A guess at the samples, so that mistakes show now. The first block may overrule it.
        guess = _Shape(0, settings.get("center_frequency") is not None)
        if isinstance(settings.get("background"), np.ndarray):
            guess = _Shape.of(layout(settings["background"]))
        self._arguments = (sample_rate, array, settings)
        self._native = _begin(sample_rate, array, guess, settings, summary=True)
        self._shape = guess._replace(channels=self._native.channels())
        self._started = False

    @property
    def settings(self) -> dict[str, Any]:
        """Those in force, with the band, the window and the rest as they were derived."""
        in_force: dict[str, Any] = json.loads(self._native.settings())
        return in_force

    def push(self, block: ArrayLike) -> list[Record]:
        """The records that these samples complete. A block may have any number of frames."""
        samples = np.asarray(block)
        form = layout(samples)
        shape = _Shape.of(form)
        if shape != self._shape:
            if self._started:
                raise ValueError(f"a block has {shape}, but the earlier ones had {self._shape}")
            sample_rate, array, settings = self._arguments
            self._native, self._shape = _begin(sample_rate, array, shape, settings, summary=True), shape
        self._started = True
        return _read(line for piece in pieces(samples, form) for line in self._native.push(piece, form[0]))

    def finish(self) -> list[Record]:
        """Ends the stream, and gives the records that are left."""
        self._started = True
        return _read(self._native.finish())

    def summary(self) -> Record:
        """One record for all the samples so far."""
        return read_record(json.loads(self._native.summary()))


def _as_keywords(message: str) -> str:
    return re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), message)


def decompose(tensors: ArrayLike, rank: int | Literal["auto"], **options: Any) -> NDArray[Any]:
    """The factors A, shaped (M, N, rank), of the DC-CPD of tensors shaped (M, M, N, N, T).

    Data sets shaped (M, N, samples) give their mixing matrices. `options` are the flags of `pelorus
    decompose`, as in method="nls" or max_iterations=50. A doubtful answer comes with a RuntimeWarning.
    """
    npy = io.BytesIO()
    np.save(npy, np.asarray(tensors), allow_pickle=False)
    flags = {name.replace("_", "-"): str(value) for name, value in options.items() if value is not None}
    try:
        factors, doubts = _native.decompose(npy.getvalue(), {**flags, "rank": str(rank)})
    except InputError as error:
        raise InputError(error.code, _as_keywords(error.message)) from None
    for doubt in doubts:
        warnings.warn(_as_keywords(doubt), RuntimeWarning, stacklevel=2)
    found: NDArray[Any] = np.load(io.BytesIO(factors))
    return found
