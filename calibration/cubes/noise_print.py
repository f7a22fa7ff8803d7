"""Knows a recording again by its camera noise, which no second recording shares and no container changes.

The pixels are summed with a chessboard's signs, in eight bands, and differenced twice in time. That leaves nothing of
the cube. The signs of what is left do not depend on the unit, and most of them outlast rounding.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from calibration.tuning import TUNING
from edge.profiles.schema import Profile
from edge.recordings.recording import Recording

_PRINT_FRAMES = 64  # frames, of eight signs each
_BANDS = 8  # one byte a frame; prints are stored, so this cannot change


@dataclass(frozen=True)
class NoiseSigns:
    signs: np.ndarray  # [frame, band], bool
    middle: int  # the frame in the middle of the measurement, which any usable cut of the recording holds

    @classmethod
    def of(cls, recording: Recording, profile: Profile) -> NoiseSigns:
        board = 1 - 2 * (np.indices(recording.shape).sum(axis=0).ravel() % 2)
        bands = np.arange(board.size) * _BANDS // board.size
        sums = np.reshape(
            [
                np.bincount(bands, board * np.nan_to_num(frame.ravel().astype(float), posinf=0, neginf=0), _BANDS)
                for frame in recording.frames
            ],
            (-1, _BANDS),
        )
        fresh = np.diff(sums, axis=0, prepend=np.nan).any(axis=1)  # a repeated frame brings no noise of its own
        times_s = recording.times(profile.camera.start_s, profile.camera.frame_rate_hz)[fresh]
        middle = int(np.count_nonzero(times_s < profile.measurement.duration_s / 2))
        return cls(np.diff(sums[fresh], 2, axis=0) > 0, middle)

    @property
    def print(self) -> str:
        """What is stored, in hexadecimal."""
        first = max(min(self.middle - _PRINT_FRAMES // 2, len(self.signs) - _PRINT_FRAMES), 0)
        return np.packbits(self.signs[first : first + _PRINT_FRAMES]).tobytes().hex()

    def likeness(self, stored: str) -> float:
        """The best agreement with a stored print at any frame, in standard deviations of independent signs."""
        try:
            bits = np.unpackbits(np.frombuffer(bytes.fromhex(stored), np.uint8)).reshape(-1, _BANDS)
        except (ValueError, TypeError):
            return 0.0
        if not (len(bits) and len(self.signs)):
            return 0.0
        wanted = bits - bits.mean(axis=0)  # a band that never changes says nothing
        agreement = sum(
            np.correlate(2.0 * own - 1, other, "full") for own, other in zip(self.signs.T, wanted.T, strict=True)
        )
        return float(np.abs(agreement).max() / max(np.linalg.norm(wanted), 1))

    def has(self, stored: str) -> bool:
        return self.likeness(stored) > TUNING.same_noise
