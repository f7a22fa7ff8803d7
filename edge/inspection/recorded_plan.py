"""From a recording to a profile that judges it. The user gives only what the frames cannot tell."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from edge.errors import InputError
from edge.findings import Reason
from edge.imaging.heating import Heating
from edge.inspection.draft import Draft, Origin
from edge.inspection.inspector import Inspector
from edge.inspection.offline.judge import judge
from edge.inspection.offline.noticing import Noticed, noticed
from edge.inspection.offline.plate_fit import NO_WALL, START_FRAMES, UNSEEN_FLASH, WALL_SHOWS, PlateFit
from edge.inspection.offline.point_source import Course, PointSource
from edge.inspection.result import Result
from edge.inspection.tuning import TUNING
from edge.profiles.schema import Camera
from edge.recordings.recording import Recording

_PLANNED_TRIALS = 4  # verdicts on the recording
_FEWEST_PLANNED = 60  # frames
_EVENED_OUT = 1.5  # αt/L²
_LAMP_REACH = 1.7  # diffusion lengths
_ABOVE_WALL = 0.85  # of the thickness
_LAMP_DEPTHS = 10.0  # deepest over shallowest depth
_AROUND_FLAW = 1.25  # times its depth
_OTHER_MATERIAL = 3.0  # times the diffusivity of --material
_CONTRADICTED = 2.0  # times the misfit with a free start
# 10 W/m²K over a ρc of 2 MJ/m³K.
_STILL_AIR = 0.005  # mm/s
_DEEPER_OBJECTS = 3.0  # times the warmest object's depth
_MOST_SNR = 1000.0  # of one pixel in one frame
_NOISE_ROOM = 2.0  # times the recording's noise


@dataclass(frozen=True)
class Given:
    diffusivity_mm2_s: float | tuple[float, ...]
    pixel_mm: float
    material: str | None = None  # the name that the diffusivity is typical of
    thickness_mm: float | None = None
    frame_rate_hz: float | None = None
    start_s: float | None = None  # on the recording's clock
    pulse_s: float | None = None
    mode: str | None = None
    kelvin_per_count: float | None = None
    layups: tuple[tuple[float, ...], ...] = ()  # other diffusivities along x and y that the material may have
    wall_expected: bool = False
    deepest_mm: float | None = None  # that matters


_CLOCK_DIGITS = 8  # a start is kept to a small share of a frame, however late it is
_RATE_DIGITS = 6


def planned(
    recording: Recording, given: Given, name: str, progress: Callable[[float], None] = lambda share: None
) -> tuple[Draft, Result]:
    """The profile, and its result on this recording."""
    draft = _Planner(recording, given, name, progress).draft

    def tried(draft: Draft) -> Result:
        return judge(Inspector(draft.profile()), {None: recording}, progress=progress)

    draft, result = _with_layup(draft, given.layups, tried)
    # A face that does not follow a half-space is reason enough to believe a faint back wall.
    if Reason.WRONG_HEATING in result.reasons and "part.thickness_mm" not in draft.entries:
        walled = _Planner(recording, replace(given, wall_expected=True), name, progress).draft
        if Reason.WRONG_HEATING not in (its := tried(walled)).reasons:
            draft, result = walled, its
    if given.deepest_mm and given.deepest_mm < (depths := draft["measurement.depth_mm"])[1]:
        depths = [min(depths[0], given.deepest_mm / TUNING.planned_shallowest), given.deepest_mm]
        draft.put("measurement.depth_mm", depths, "given", "down to --depth", 2)
        result = tried(draft)
    for _ in range(_PLANNED_TRIALS):
        rows = result.sensitivity
        runs = [[row.z_mm for row in run] for seen, run in groupby(rows, lambda row: row.seen) if seen]
        seen = max(runs, key=len, default=[])
        if len(seen) == len(rows):
            break
        if len(seen) < 2:
            raise InputError("noise or clutter would hide even a wide air gap at nearly every depth. Heat more")
        shallowest = draft["measurement.depth_mm"][0] if rows[0].seen else seen[0]
        deepest = draft["measurement.depth_mm"][1] if rows[-1].seen else TUNING.planned_reach * seen[-1]
        # A depth at which a flaw has shown is not given up.
        found, before = [each.z_mm for each in result.indications], draft["measurement.depth_mm"]
        shallowest = max(min([shallowest, *(z_mm / _AROUND_FLAW for z_mm in found)]), before[0])
        deepest = min(max([deepest, *(z_mm * _AROUND_FLAW for z_mm in found)]), before[1])
        why = "noise or clutter would hide a wide air gap at other depths"
        draft.put("measurement.depth_mm", [shallowest, deepest], "measured", why, 2)
        if draft["measurement.depth_mm"] == before:
            break
        result = tried(draft)
    return draft, result


def _with_layup(
    draft: Draft, layups: tuple[tuple[float, ...], ...], tried: Callable[[Draft], Result]
) -> tuple[Draft, Result]:
    """Another lay-up is taken only if the face does not follow the first, so none is chosen for its verdict."""
    result, key = tried(draft), "material.diffusivity_mm2_s"
    for sideways in layups if Reason.DISTURBED in result.reasons else ():
        other, entry = deepcopy(draft), draft.entries[key]
        other.put(key, [*sideways, entry.value[-1]], entry.origin, f"{entry.why}, for the fibres' direction that fits")
        if Reason.DISTURBED not in (its := tried(other)).reasons:
            return other, its
    return draft, result


class _Planner:
    def __init__(self, recording: Recording, given: Given, name: str, progress: Callable[[float], None]) -> None:
        self._recording, self._given, self.draft = recording, given, Draft(name)
        if not (rate_hz := given.frame_rate_hz or recording.own_rate_hz):
            raise InputError("it has neither times nor a frame rate; give --frame-rate HZ")
        put = self.draft.put
        put("camera.pixel_mm", given.pixel_mm, "given", "--pixel")
        put(
            "camera.frame_rate_hz",
            rate_hz,
            *_told(given.frame_rate_hz, "--frame-rate", "from the file"),
            digits=_RATE_DIGITS,
        )
        self._rate_hz = self.draft["camera.frame_rate_hz"]
        self._times_s = recording.times(0, self._rate_hz)
        if len(recording) < 2 * TUNING.onset_frames:
            raise InputError(f"it has {len(recording)} frames; a plan needs {2 * TUNING.onset_frames} at least")
        if not (
            np.isfinite(self._times_s).all() and np.diff(self._times_s).min() >= 0 < np.median(np.diff(self._times_s))
        ):
            raise InputError("its times do not ascend; if the frames are evenly spaced, give --frame-rate HZ")
        seen = noticed(recording, self._rate_hz, progress)
        if seen.heating is None:
            raise InputError(
                "nothing in it gets warm, as in a sound part under induction. Take a recording that shows the "
                "heating, or plan with --depth and --snr"
            )
        origin: Origin = "assumed" if given.material else "given"
        why = f"typical of {given.material}" if given.material else "--material"
        put("material.diffusivity_mm2_s", np.array(given.diffusivity_mm2_s).tolist(), origin, why)
        if given.thickness_mm:
            put("part.thickness_mm", given.thickness_mm, "given", "--thickness")
        mode = "internal" if seen.heating == "internal" else "surface"
        if given.mode not in (None, mode):
            mode, seen = str(given.mode), replace(seen, heating="step", start_frame=None, end_frame=None)
        put("excitation.mode", mode, *_told(given.mode, "--mode", _KINDS[str(seen.heating)]))
        self._noise(seen, self._from_within(seen) if mode == "internal" else self._under_lamp(seen))

    @property
    def _diffusivity(self) -> float:
        """In depth."""
        return float(np.ravel(self.draft["material.diffusivity_mm2_s"])[-1])

    def _start(self, start_s: float, origin: Origin, why: str) -> float:
        """Returns the time from then to the last frame."""
        if self._recording.times_s is None:
            self.draft.put("camera.first_frame_s", 0.0 - start_s, origin, why, _RATE_DIGITS)
            return float(self._times_s[-1] - start_s)
        self.draft.put("excitation.delay_s", start_s, origin, why, _CLOCK_DIGITS)
        if (first_s := self._times_s[0] - start_s) > START_FRAMES / self._rate_hz:
            self.draft.put("camera.first_frame_s", first_s, "measured", "from the file's times", _RATE_DIGITS)
        return float(self._times_s[-1] - start_s)

    def _duration(self, filmed_s: float, useful_s: float) -> float:
        late_s = max(filmed_s - float(np.ptp(self._times_s)), 0)
        useful_s = max(useful_s, late_s + _FEWEST_PLANNED / self._rate_hz)
        why = "to the last frame" if filmed_s <= useful_s else "later frames tell nothing more"
        self.draft.put("measurement.duration_s", min(filmed_s, useful_s), "measured", why, 4)
        return float(self.draft["measurement.duration_s"])

    def _under_lamp(self, seen: Noticed) -> float:
        """Returns the face's rise."""
        given, put = self._given, self.draft.put
        if len({*seen.clipped, *seen.repeated}) > len(self._times_s) - 2 * TUNING.onset_frames:
            raise InputError("nearly all of its frames are clipped or repeated")
        fit = PlateFit(seen, self._times_s)
        first, free = fit.guess, {"loss", "pulse_s"} if fit.ends and given.pulse_s is None else {"loss"}
        if given.pulse_s is not None:
            first = replace(first, pulse_s=max(given.pulse_s, UNSEEN_FLASH * fit.period_s))
        # The file's time 0 stands, unless the frames contradict it.
        timed = self._recording.times_s is not None and fit.starts_s[0] <= 0 <= fit.starts_s[1]
        timed &= not (seen.heating == "flash" and seen.start_frame is None and self._times_s[0] <= 0)
        if given.start_s is not None or timed:
            first = replace(first, start_s=given.start_s or 0.0)
            # With its start known, even a flash between two frames shows its length.
            if fit.short and given.pulse_s is None:
                free.add("pulse_s")
        else:
            free.add("start_s")
        length_mm = float(np.sqrt(self._diffusivity * fit.span_s))
        wall = min((given.thickness_mm or np.inf) / length_mm, NO_WALL)
        if plate := fit.with_wall(first, free, expected=given.wall_expected or wall < WALL_SHOWS):
            length_mm = self._back_wall(plate.wall, length_mm)
        else:
            plate = fit.best(replace(first, wall=wall), free)[0]
        put("material.heat_loss_per_mm", round(plate.loss / length_mm, 4), "measured", "from the sound area's curve", 2)
        if "start_s" in free:
            why = "from the face's first response" + ", worked back" * (seen.start_frame is None)
            filmed_s = self._start(plate.start_s, "measured", why)
        else:
            filmed_s = self._start(
                plate.start_s, "given", "the file's time 0" if given.start_s is None else "--heating-at"
            )
        if given.pulse_s is not None or "pulse_s" in free:
            pulse_s = plate.pulse_s if given.pulse_s is None else given.pulse_s
            put("excitation.pulse_s", pulse_s, *_told(given.pulse_s, "--pulse", "from how the face cools"), digits=4)
        elif seen.heating == "flash":
            put("excitation.pulse_s", plate.pulse_s, "assumed", "a flash, too short for the frames to show", 1)
        else:
            put("excitation.pulse_s", filmed_s + fit.period_s, "assumed", "the lamp is still on in the last frame", 4)
        wall_mm = self.draft["part.thickness_mm"] if "part.thickness_mm" in self.draft.entries else np.inf
        useful_s = self.draft["excitation.pulse_s"] + _EVENED_OUT * wall_mm**2 / self._diffusivity
        reach_mm = _LAMP_REACH * np.sqrt(self._diffusivity * self._duration(filmed_s, useful_s))
        deepest = min(reach_mm, _ABOVE_WALL * wall_mm)
        put("measurement.depth_mm", [deepest / _LAMP_DEPTHS, deepest], "measured", _SEEN, 2)
        return seen.rise

    def _back_wall(self, wall: float, length_mm: float) -> float:
        """Both in the fit's diffusion length. Returns that length, as it is now known."""
        thickness_mm = self._given.thickness_mm
        if thickness_mm is None:
            why = "the back wall's echo at this diffusivity; give --thickness to measure the diffusivity instead"
            self.draft.put("part.thickness_mm", wall * length_mm, "measured", why)
            return length_mm
        ratio, before = (thickness_mm / wall / length_mm) ** 2, np.array(self._given.diffusivity_mm2_s)
        if not 1 / _OTHER_MATERIAL < ratio < _OTHER_MATERIAL:
            raise InputError(
                f"a back wall shows {wall * length_mm:.2g} mm deep, not {thickness_mm:g} mm; check --material, "
                "--thickness and the frame rate. If they are right, a gap may lie under the whole view"
            )
        # The echo tells nothing of the diffusivities along the face.
        fitted = before * (np.array([1, 1, ratio]) if before.ndim else ratio)
        why = f"from the back wall's echo, {ratio:.2f} times that of --material"
        if before.ndim:
            why += f"; x and y are {self.draft.entries['material.diffusivity_mm2_s'].origin}"
        self.draft.put("material.diffusivity_mm2_s", fitted, "measured", why)
        return thickness_mm / wall

    def _from_within(self, seen: Noticed) -> float:
        """Returns the warmest spot's rise."""
        given, put = self._given, self.draft.put
        source = PointSource(seen.warming.warmest(), seen.warming.in_pieces(self._times_s))
        if not source.shows:
            raise InputError("no spot in it gets warmer than the rest, as one would under --mode internal")

        def fitted(start_s: float | None) -> Course:
            if given.pulse_s is None:
                return source.under_any_pulse(start_s)
            return source.under(Heating(given.pulse_s), start_s)

        course = fitted(given.start_s)
        told = _told(given.start_s, "--heating-at", "worked back from the warmest spot; --heating-at is surer")
        if given.start_s is None and self._recording.times_s is not None:
            timed = fitted(0.0)
            if timed.misfit < _CONTRADICTED * course.misfit:
                course, told = timed, ("given", "the file's time 0")
        filmed_s = self._start(course.start_s, *told)
        why = "roughly, from the warmest spot's rise; --pulse is surer"
        put("excitation.pulse_s", course.pulse_s, *_told(given.pulse_s, "--pulse", why), digits=2)
        put("material.heat_loss_per_mm", _STILL_AIR / self._diffusivity, "assumed", "still air", 2)
        # Exact: a point's heat arrives as exp(−z²/4αt).
        depth_mm = np.sqrt(4 * self._diffusivity * course.arrival_s)
        useful_s = course.pulse_s + TUNING.fourier_number * (_DEEPER_OBJECTS * depth_mm) ** 2 / self._diffusivity
        usual_mm = np.sqrt(self._diffusivity * self._duration(filmed_s, useful_s) / TUNING.fourier_number)
        deepest = min(TUNING.planned_deepest * usual_mm, TUNING.planned_reach * (given.thickness_mm or np.inf))
        shallowest = min(depth_mm, deepest) / TUNING.planned_shallowest
        put("measurement.depth_mm", [shallowest, deepest], "measured", "from which heat arrives in that time", 2)
        return source.rise

    def _noise(self, seen: Noticed, rise: float) -> None:
        put, recording, noise = self.draft.put, self._recording, seen.noise
        scale = 1.0
        if recording.frames.dtype.kind != "f":
            scale = recording.kelvin_per_count or Camera(pixel_mm=1, frame_rate_hz=1).count_k
            told = _told(self._given.kelvin_per_count, "--kelvin-per-count", "from the file")
            unknown: tuple[Origin, str] = "assumed", "it only scales amplitudes and the limit on noise"
            put(
                "camera.kelvin_per_count",
                scale,
                *(told if recording.kelvin_per_count else unknown),
                digits=_RATE_DIGITS,
            )
            if recording.needs_scale and recording.kelvin_per_count:  # such frames come in kelvin
                noise, rise = noise / scale, rise / scale
            # Exact: the noise of rounding.
            noise = max(noise, 12**-0.5)
        if noise * _MOST_SNR < rise:
            put("measurement.snr", _MOST_SNR, "assumed", "the frames are cleaner than any model of a part")
        else:
            put("measurement.snr", max(rise / noise, 2), "measured", "the rise over one pixel's noise", 2)
        noise_k = noise * scale
        if _NOISE_ROOM * noise_k > Camera.model_fields["max_noise_k"].default:
            put("camera.max_noise_k", _NOISE_ROOM * noise_k, "measured", "with room above the frames' noise", 2)


_SEEN = "at which a wide air gap would show"
_KINDS = {
    "flash": "the whole face warms at once, as under a flash",
    "step": "the whole face goes on warming, as under a lamp",
    "internal": "heat comes up late and in spots, as under induction",
}


def _told(given: object, option: str, how: str) -> tuple[Origin, str]:
    return ("measured", how) if given is None else ("given", option)
