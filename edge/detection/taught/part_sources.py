"""One part's heat sources: the taught inserts, and after them those that good parts do not have."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from edge.detection.indications import Indication
from edge.detection.taught.pose import Grid, Pose
from edge.detection.taught.ranges import span
from edge.detection.taught.reference import TaughtReference
from edge.detection.taught.source_fit import (
    FIT_ERROR,
    LEAST_INSERT_SPREAD,
    LEAST_SIGMAS,
    Metric,
    SourceFit,
    SourceProblem,
    loose,
)
from edge.detection.taught.sources import HEAT, PARAMETERS, SHAPE, WIDTH, SourceModel, X, Z
from edge.detection.taught.tuning import TUNING

_GONE = 0.2  # of an insert's heat, under which it is not followed
_MOVED_ERROR = 0.03  # of what a moved insert changed
_PLAINLY_MOVED = 0.15  # of its depth
_BESIDE_INSERT = 2.0  # times its depth
_LEAST_GAIN = 40.0  # χ²
_SAME_SHAPE = 0.005  # of the usual spread: an insert keeps its shape
_ANY_HEAT = 10.0  # times the first guess of a new source
_POSE_ERROR = 0.03  # of an insert's depth: how well its place tells the part's
_POSITION_ERRORS = np.array([0.01, 0.01, 0.03])  # of the depth: the model's own, however clear an object is
_UNDER_AN_INSERT = 0.07  # of the depth, on top: heat gets through an insert sooner than through the host
_LONGEST_GAP = 3.0  # depths: the model of a wire never leaves a longer one between two sources
_LENGTH_PER_SIGMA = np.sqrt(24)  # of a wire, and across the corners of a square, from the mean variance along x and y


class PartSources:
    """`usual` are the mean part's inserts' images."""

    def __init__(
        self,
        reference: TaughtReference,
        model: SourceModel,
        metric: Metric,
        design: np.ndarray,
        images: np.ndarray,
        usual: np.ndarray,
    ) -> None:
        self._reference, self._model, self._metric, self._taught, self._usual = (
            reference,
            model,
            metric,
            reference.inserts,
            usual,
        )
        self._problem = SourceProblem(model, metric, design, metric((images - reference.mean)[None])[0])
        spreads = loose(self._taught)
        spreads[:, SHAPE] = _SAME_SHAPE
        self.fit = self._problem.solve(self._taught, self._taught, spreads)
        self._priors = self._taught, spreads
        self._follow_moved()

    @property
    def heats(self) -> np.ndarray:
        """[insert], over the mean part's."""
        return np.asarray(self.fit.sources[: len(self._taught), HEAT] / self._taught[:, HEAT])

    @property
    def _moved(self) -> np.ndarray:
        off = (self.fit.sources[: len(self._taught)] - self._taught)[:, X:SHAPE]
        return np.asarray(np.linalg.norm(off, axis=1) > _PLAINLY_MOVED * self._taught[:, Z])

    @property
    def power(self) -> float:
        """The heating's power over the good parts' mean: the median over the inserts, and of two the weaker."""
        # Beyond the depth range, any wide and slow remainder fits as a strong source. That proves no heating.
        lost = self._moved & (self.fit.sources[: len(self._taught), Z] > self._model.searched_to_mm)
        heats, (low, high) = self.heats * ~lost, span(self._reference.heats, TUNING.least_power)
        in_range = (heats >= low) & (heats <= high)
        for usual in (heats[in_range & ~self._moved], heats[in_range]):
            if len(usual):
                return float(np.sort(usual)[(len(usual) - 1) // 2])
        return float(heats[np.abs(heats - 1).argmin()]) if len(heats) else 1.0

    @property
    def changed(self) -> np.ndarray:
        """[image, row, column]: what the sources differ from a good part's by."""
        return np.asarray(self.fit.images - np.float32(self.power) * self._usual)

    @property
    def heat_limits(self) -> np.ndarray:
        """The share by which each insert's heat may differ from the others'."""
        count = len(self._taught)
        # The spreads are about the mean of all inserts. Of two, one differs from the other by twice as much.
        learnt = self._reference.insert_spreads[:, HEAT] * count / max(count - 1, 1)
        scatter = np.maximum(learnt, self.fit.sigmas[:count, HEAT])
        return np.asarray(np.maximum(TUNING.range_spreads * scatter / self._taught[:, HEAT], TUNING.least_insert_heat))

    @property
    def heat_score(self) -> float:
        """The most that an insert's heat differs from the others', over its limit."""
        return float((np.abs(self.heats / self.power - 1) / self.heat_limits).max(initial=0))

    def pose_step(self, grid: Grid, pose: Pose, poses: np.ndarray, settled: np.ndarray) -> np.ndarray:
        """The shift and turn that bring the inserts home, as far as the outline and the taught poses leave room."""
        present = self.heats > TUNING.absent * self.power
        taught, found = self._taught[present], self.fit.sources[: len(self._taught)][present]
        x, y = (taught[:, X:Z] - grid.middle_mm).T
        slopes = np.stack([np.stack([x**0, 0 * x, -y], axis=1), np.stack([0 * x, x**0, x], axis=1)], axis=1)
        off, errors = (found - taught)[:, X:Z], _POSE_ERROR * taught[:, Z]
        stiffness, step = 1 / (np.where(settled, 0, poses.var(axis=0)) + 1e-12), np.zeros(3)
        for _ in range(3):
            weights = 1 / (errors**2 + np.square(off - slopes @ step).sum(axis=1) * step.any())
            normal = np.einsum("n,nai,naj->ij", weights, slopes, slopes) + np.diag(stiffness)
            pull = stiffness * (pose.values - poses.mean(axis=0)) * ~settled
            step = np.linalg.solve(normal, np.einsum("n,nai,na->i", weights, slopes, off) - pull)
        return step

    def hidden_by_an_insert(self) -> np.ndarray | None:
        """A source right beside an insert, if the fit has made that larger than good parts' and moved it."""
        excess = (self.heats / self.power - 1) / self.heat_limits
        if excess.max(initial=0) <= 1:
            return None
        now, then = self.fit.sources[excess.argmax()], self._taught[excess.argmax()]
        more = now[HEAT] - self.power * then[HEAT]
        place = np.clip(then[X:SHAPE] + (now - then)[X:SHAPE] * now[HEAT] / more, self._model.lower, self._model.upper)
        # Right at the insert, the two could not be fitted apart.
        place[2] += then[Z] / 4 * (np.linalg.norm(place - then[X:SHAPE]) < then[Z] / 4)
        return np.array([more, *place, 0, 0])

    def _follow_moved(self) -> None:
        """A deep source's heat and depth are hard to tell apart. An insert that has sunk is still the same insert."""
        power, heats = float(np.clip(self.power, self._reference.heats.min(), self._reference.heats.max())), self.heats
        present = heats > _GONE * power
        low, high = span(self._reference.heats, TUNING.least_power)
        sunk = self._moved & present & (heats < self.power * (1 + self.heat_limits))
        if not (sunk.any() and low <= self.power <= 2 * high - 1):  # the fit below would make any power look usual
            return
        usual, spreads = self._taught.copy(), loose(self._taught)
        usual[:, HEAT], spreads[:, SHAPE] = power * usual[:, HEAT], _SAME_SHAPE
        spreads[present, HEAT] *= TUNING.least_insert_heat
        changed = self.fit.images - np.float32(power) * self._usual
        error = _MOVED_ERROR * float(np.linalg.norm(self._metric(changed[None])))
        free, self.fit = self.fit, self._problem.solve(self.fit.sources, usual, spreads, error)
        if not self._moved.any():
            self.fit = free

    def add(self, seed: np.ndarray) -> bool:
        """Fits one more source, and tells whether it belongs there. It is compact unless that fits much worse."""
        start, count = np.vstack([self.fit.sources, seed]), len(self._taught)
        usual, spreads = self._known_of(start)
        fit = self._problem.solve(start, usual, spreads, error := self._model_error)
        spreads[count:, WIDTH] = start[count:, Z] ** 2
        wide = self._problem.solve(fit.sources, usual, spreads, error)
        if (wide.sources[count:, WIDTH] > LEAST_SIGMAS * wide.sigmas[count:, WIDTH]).any():
            fit = wide
        clear = fit.sources[-1, HEAT] > LEAST_SIGMAS * fit.sigmas[-1, HEAT]
        if not (clear or fit.misfit < self.fit.misfit - _LEAST_GAIN) or (fit.sources[count:, HEAT] <= 0).any():
            return False
        self.fit, self._priors = fit, (usual, spreads)
        return True

    @property
    def _model_error(self) -> float:
        return FIT_ERROR * float(np.linalg.norm(self._metric(self.changed[None])))

    def _known_of(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The usual values and spreads of these sources, whose start it may change.

        An insert beside a new source is taken to be like the good parts', unless it has plainly moved or gone.
        """
        power, count = self.power, len(self._taught)
        taught = self._taught * np.where(np.arange(len(PARAMETERS)) == HEAT, power, 1)
        apart = np.linalg.norm(start[count:, None, X:SHAPE] - taught[:, X:SHAPE], axis=2).min(axis=0)
        as_usual = np.abs(self.heats / power - 1) < 2 * self.heat_limits
        held = (apart < _BESIDE_INSERT * taught[:, Z]) & ~(self._moved & as_usual) & self._present
        usual = np.vstack([taught, start[count:]])
        usual[count:, SHAPE], spreads = 0, loose(usual)
        spreads[count:, HEAT] *= _ANY_HEAT
        known = np.maximum(self._reference.insert_spreads, loose(taught) * LEAST_INSERT_SPREAD)
        start[:count][held], spreads[:count][held] = taught[held], known[held]
        spreads[:count, SHAPE] = _SAME_SHAPE
        return usual, spreads

    @property
    def _present(self) -> np.ndarray:
        """[insert]. The model of one that is gone leaves a trace, which fits as a source that lies much deeper."""
        rise = self.heats * (self._taught[:, Z] / self.fit.sources[: len(self._taught), Z]) ** 3
        return np.asarray((self.heats > TUNING.absent * self.power) & (rise > TUNING.model_error * self.power))

    def indications(self, width_per_depth: float, score: float) -> list[Indication]:
        """`width_per_depth` is that of a point's image, and `score` that of all new sources together."""
        sources, count = self.fit.sources, len(self._taught)
        searched = sources[:count, Z] <= TUNING.searched_to * self._model.deepest_mm
        groups = [np.array([n]) for n in np.flatnonzero(self._present & searched)]
        # The model of an insert that is gone leaves a broad, deep trace. The part fails for the insert.
        new, gone = sources[count:], self._taught[~self._present]
        beside = np.linalg.norm(new[:, None, X:Z] - gone[:, X:Z], axis=2) < gone[:, Z]
        traces = (beside & (new[:, None, Z] > 1.5 * gone[:, Z])).any(axis=1)
        labels = self._hanging_together()
        groups += [count + np.flatnonzero(labels == label) for label in np.unique(labels[~traces])]
        # An insert that is no ball reads off by the same in every part, so only its offset from the taught one counts.
        biases = np.pad(self._taught[:, X:SHAPE] - self._reference.drawn_mm, ((0, len(new)), (0, 0)))
        fit = replace(
            self.fit,
            sigmas=self.fit.sigmas.copy(),
            sources=sources - np.pad(biases, ((0, 0), (X, len(PARAMETERS) - SHAPE))),
        )
        fit.sigmas[count:, Z] = np.hypot(
            fit.sigmas[count:, Z], _UNDER_AN_INSERT * new[:, Z] * self._under_an_insert(new)
        )
        return [replace(_indication(fit, e, width_per_depth), score=score if e[0] >= count else None) for e in groups]

    def _under_an_insert(self, sources: np.ndarray) -> np.ndarray:
        apart = np.linalg.norm(sources[:, None, X:Z] - self._taught[:, X:Z], axis=2)
        return np.asarray(((apart < self._taught[:, Z]) & (sources[:, None, Z] > self._taught[:, Z])).any(axis=1))

    def _hanging_together(self) -> np.ndarray:
        """[new source], the same number for those of one object. Two are apart only if the gap is seen to be cold."""
        new = self.fit.sources[len(self._taught) :]
        if len(new) < 2:
            return np.zeros(len(new))
        apart, depths = np.linalg.norm(new[:, None, X:SHAPE] - new[:, X:SHAPE], axis=2), new[:, Z]
        halves = np.sqrt(3 * new[:, WIDTH])
        gaps = (apart - np.add.outer(halves, halves)) / np.minimum.outer(depths, depths)
        joined = gaps < TUNING.one_object
        for one, other in zip(*minimum_spanning_tree(apart).nonzero(), strict=True):
            if TUNING.one_object <= gaps[one, other] < _LONGEST_GAP:
                joined[one, other] = self._warm_between(new[one], new[other])
        return np.asarray(connected_components(joined, directed=False)[1])

    def _warm_between(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Whether a source halfway could have a fair share of their heat."""
        middle, weaker = (one + other) / 2, min(one[HEAT], other[HEAT])
        middle[HEAT] = weaker / 4
        fixed = loose(middle[None]) * np.where(np.arange(len(PARAMETERS)) == HEAT, _ANY_HEAT, 1e-3)
        start, usual, spreads = map(
            np.vstack, zip((self.fit.sources, *self._priors), (middle, middle, fixed), strict=True)
        )
        fit = self._problem.solve(start, usual, spreads, self._model_error)
        return bool(fit.sources[-1, HEAT] + 2 * fit.sigmas[-1, HEAT] > weaker / 4)


def _indication(fit: SourceFit, group: np.ndarray, width_per_depth: float) -> Indication:
    """Its size is that of a point's image, or that of the heat's whole extent on top of it."""
    heats, places, widths = fit.sources[group, HEAT], fit.sources[group, X:SHAPE], fit.sources[group, WIDTH]
    x, y, z = centre = heats @ places / heats.sum()
    ends = _LENGTH_PER_SIGMA * np.sqrt(widths) / 2
    extent = (np.linalg.norm(places[:, None] - places, axis=2) + np.add.outer(ends, ends)).max()
    scatter = np.sqrt(heats @ (fit.sigmas[group, X:SHAPE] ** 2 + (places - centre) ** 2 / 4) / heats.sum())
    dx, dy, dz = np.hypot(scatter, z * _POSITION_ERRORS).tolist()
    point = width_per_depth * z
    size = point + extent if len(group) > 1 else np.hypot(point, extent)
    snr = float(np.linalg.norm(fit.snr[group]))
    return Indication(float(x), float(y), float(z), (dx, dy, dz), float(size), float(heats.sum()), snr)
