"""The one place where a profile's kind of heating picks its detector."""

from __future__ import annotations

from pathlib import Path

from edge.detection.detector import Detector
from edge.detection.internal.detector import InternalDetector
from edge.detection.surface.detector import SurfaceDetector
from edge.detection.taught.taught_file import StoredTeaching
from edge.profiles.schema import Profile


def plain_detector(profile: Profile) -> InternalDetector | SurfaceDetector:
    """As if the profile had not been taught."""
    return SurfaceDetector(profile) if profile.mode.heats_face else InternalDetector(profile)


def detector_for(profile: Profile) -> Detector:
    if profile.taught:
        return StoredTeaching(profile, Path(profile.taught.file), plain_detector)
    return plain_detector(profile)
