"""The one place where a taught profile's kind of heating picks its module."""

from __future__ import annotations

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.view import FaceView
from edge.detection.internal.detector import InternalDetector
from edge.detection.surface.detector import SurfaceDetector
from edge.detection.taught.heating import TaughtHeating
from edge.detection.taught.under_induction import UnderInduction
from edge.detection.taught.under_lamp import UnderLamp

Plain = InternalDetector | SurfaceDetector  # as if the profile had not been taught


def searched_view(plain: Plain, view: FaceView) -> FaceView:
    """Under a lamp, a large view is searched on coarser bins than its images have."""
    return plain.tables_of(view).view if isinstance(plain, SurfaceDetector) else view


def heating_for(plain: Plain, like: FaceImages, outline: np.ndarray) -> TaughtHeating:
    if isinstance(plain, SurfaceDetector):
        return UnderLamp(like, outline, plain.tables_of(like.view))
    return UnderInduction(like, outline, plain.tables_of(like.view))
