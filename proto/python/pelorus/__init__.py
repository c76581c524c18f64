"""Directions of arrival from numpy arrays: in this process, or through a Pelorus service."""

from ._client import Client
from ._errors import InputError, ServiceError
from ._local import Estimator, analyze, decompose, locate, separate
from ._positions import LocatedSource, PlacedArray, Positions, Witness
from ._records import Diagnosis, GeoPoint, Pose, Record, Solver, SoundMap, Source, Steering, StreamInfo
from ._separation import SeparatedSource, Separation, Waypoint

__all__ = [
    "Client", "Diagnosis", "Estimator", "GeoPoint", "InputError", "LocatedSource", "PlacedArray", "Pose",
    "Positions", "Record", "SeparatedSource", "Separation", "ServiceError", "Solver", "SoundMap", "Source",
    "Steering", "StreamInfo", "Waypoint", "Witness", "analyze", "decompose", "locate", "separate",
]
