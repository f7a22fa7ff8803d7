"""Whether a part was heated. Under internal heating, a clean part looks just like one that was not."""

from __future__ import annotations

import numpy as np

from edge.acquisition.tuning import TUNING
from edge.findings import Finding, Reason
from edge.profiles.schema import Profile, Witness

_WITNESS_PIXELS = 64  # pixels
_WITNESS_PULSE = 0.25  # of duration_s: the most of the pulse that is waited for
_WITNESS_DELAY = 0.1  # of duration_s


def proves_heating(profile: Profile) -> bool:
    """Whether a part that was not heated is kept from passing."""
    by_itself = profile.mode.heats_face or profile.acceptance.expected
    return bool(by_itself or profile.excitation.require_feedback or profile.witness)


class HeatingProof:
    """All the outside evidence for one part, face by face: the generator's feedback, and the witness in the view.

    For a recording, `excited` is the generator's word on all faces. On a line it is None, and words may still come.
    """

    def __init__(self, profile: Profile, excited: bool | None = None) -> None:
        self._profile, self._excited = profile, excited
        self._ids: dict[str | None, tuple[str | None, str | None]] = {}  # of each face's start and trigger
        self._confirmed_ids: set[str] = set()
        self._confirmed_faces: set[str | None] = set()
        self._witnesses: dict[str | None, _WitnessWatch] = {}

    def open_face(
        self,
        face: str | None,
        shape: tuple[int, int],
        kelvin_per_unit: float,
        start: str | None = None,
        trigger: str | None = None,
    ) -> None:
        self._ids[face] = start, trigger
        if self._excited or trigger in self._confirmed_ids:
            self.confirm_face(face)
        if witness := self._profile.witness:
            self._witnesses[face] = _WitnessWatch(witness, self._profile, shape, kelvin_per_unit)

    def confirm(self, measurement: str) -> None:
        """The generator heated for that start or trigger. Word of a trigger may precede its frames."""
        self._confirmed_ids.add(measurement)
        self._confirmed_faces.update(face for face, ids in self._ids.items() if measurement in ids)

    def confirm_face(self, face: str | None) -> None:
        self._confirmed_faces.add(face)

    def watch(self, face: str | None, t: float, frame: np.ndarray) -> None:
        if witness := self._witnesses.get(face):
            witness.add(t, frame)

    def missing_feedback(self, face: str | None) -> list[Finding]:
        if self._profile.excitation.require_feedback and face not in self._confirmed_faces:
            return [Finding(Reason.NO_FEEDBACK, "the profile requires the generator's feedback, and none came")]
        return []

    def cold_witness(self, face: str | None) -> list[Finding]:
        return self._witnesses[face].findings() if face in self._witnesses else []

    @property
    def settled(self) -> bool:
        """Whether a part may pass before its end: every face is proven, or no word can come that says otherwise."""
        warm = {face for face, witness in self._witnesses.items() if witness.proven}
        return self._excited is not None or self._ids.keys() <= self._confirmed_faces | warm

    @property
    def witness_rise_k(self) -> float | None:
        """Of the face that shows the least."""
        return min((witness.rise_k for witness in self._witnesses.values()), default=None)


class _WitnessWatch:
    """Follows the region's median rise over the last frame up to time 0, or else over the first frame."""

    def __init__(self, witness: Witness, profile: Profile, shape: tuple[int, int], kelvin_per_unit: float) -> None:
        self._witness, self._scale = witness, kelvin_per_unit
        duration_s, period_s = profile.measurement.duration_s, 1 / profile.camera.frame_rate_hz
        # Heat that comes much later than the profile says would leave a defect no time to show.
        usual_s = min(profile.excitation.pulse_s, _WITNESS_PULSE * duration_s) + _WITNESS_DELAY * duration_s
        self._by_s = witness.by_s or max(usual_s, profile.camera.start_s + (TUNING.witness_frames + 1) * period_s)
        rows, columns = (np.arange(n)[span] for n, span in zip(shape, witness.slices, strict=True))
        chosen = np.random.default_rng(0).permutation(len(rows) * len(columns))[:_WITNESS_PIXELS]
        self._pixels = rows[chosen // len(columns)], columns[chosen % len(columns)]
        self._cold: np.ndarray | None = None
        self._recent_k = [0.0] * TUNING.witness_frames
        self.rise_k = 0.0

    @property
    def proven(self) -> bool:
        return self.rise_k >= self._witness.min_rise_k

    def add(self, t: float, frame: np.ndarray) -> None:
        if t > self._by_s:
            return
        values = frame[self._pixels].astype(float)
        if self._cold is None or t <= 0:
            self._cold = values
            return
        with np.errstate(invalid="ignore"):
            rises = np.sort(np.nan_to_num(values - self._cold, posinf=0, neginf=0))
        self._recent_k = [*self._recent_k[1:], float(rises[(len(rises) - 1) // 2]) * self._scale]
        self.rise_k = max(self.rise_k, min(self._recent_k))

    def findings(self) -> list[Finding]:
        least_k = self._witness.min_rise_k
        detail = f"the witness rose by {self.rise_k:.2g} K within {self._by_s:g} s; witness.min_rise_k is {least_k:g}"
        return [] if self.proven else [Finding(Reason.NOT_HEATED, detail)]
