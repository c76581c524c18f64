"""Reads and waits for what --record writes."""

import os
import resource

import numpy as np
import soundfile

from rig import RATE, wait_for

FRAME_BYTES = 6 * 4  # Of the card that Cards.plug makes by default.


def size(path):
    return os.path.getsize(path) if os.path.exists(path) else 0


def wait_for_more(path="take.wav", seconds=0.2):
    wanted = size(path) + seconds * RATE * FRAME_BYTES
    wait_for(lambda: size(path) > wanted, f"more of {path}")


def lateness_s(path="take.wav"):
    """For each frame of a fake card that is not silence, by how much its place is later than its time."""
    clock = soundfile.read(path, dtype="int32")[0][:, 0]
    places = np.flatnonzero(clock)
    return (places - (clock[places] - clock[0])) / RATE


def silence_s(path="take.wav"):
    return np.count_nonzero(soundfile.read(path, dtype="int32")[0][:, 0] == 0) / RATE


def fill_disk_at(size_bytes, pid=0):
    """That process's writes fail past that size."""
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size_bytes, size_bytes))
