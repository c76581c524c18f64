"""Client for the Pelorus direction-of-arrival service: numpy arrays in, dataclasses out."""

from ._client import Client
from ._connection import ServiceError
from ._records import Diagnosis, Record, Solver, Source, Steering, StreamInfo

__all__ = ["Client", "Diagnosis", "Record", "ServiceError", "Solver", "Source", "Steering", "StreamInfo"]
