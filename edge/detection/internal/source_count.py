"""Decides how many compact sources the data hold, and fits them.

A source is added, or one is split, when that lowers the cost by more than noise and the model's error could.
At the end each must also explain more than is still unexplained around it: ghosts soak up some of a misfit and
leave as much again.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edge.detection.internal.account import Account
from edge.detection.internal.extent import as_flat_disc, as_one_body
from edge.detection.internal.fitting import Problem, Search
from edge.detection.internal.forward_model import NO_SOURCES, Sources, sources_at
from edge.detection.internal.matched_filter import Candidate, MatchedFilter, distance_outside
from edge.detection.internal.model_error import ghost_shares
from edge.detection.internal.remainder import Remainder
from edge.detection.internal.sources import SHAPE_SPREADS
from edge.detection.internal.tuning import TUNING

_MOST_SOURCES = 12  # beyond this, a fit is no row of beads any more
_MOST_WORK = 250  # a third of the evaluations of one source's model; bounds the time whatever the part holds
# What is left of the freedom in shape, where the profile describes the bead.
_KNOWN_BEAD = 0.2  # of the shapes' spreads
_LONGEST_CHAIN = 5  # more sources that hang together are one body
# Of a faint source, what may be all that a scan shows of it beside fitted ones.
_FAINT_REST = 0.25  # of a faint source
_TRIES = 2  # candidates that are fitted from each scan
_STRICTER_UNFINISHED = 4  # times less misfit is allowed where the work ran out
_OUTSIDE_PRICE = 4  # times the usual gain, for a source beyond the view
_RESCUE_GAIN = 10  # times the threshold squared
_RESCUE_KEPT = 2  # the gain over what must be left of it
_HOPELESS_SIGMAS = 3  # σ of χ²
_SAME_CANDIDATE = 0.15  # of its depth
_SURELY_WORTH = 3  # times the gain needed
_FLATTEST = 1.6  # a disc that passes for a bead is never taken for deeper than this multiple of its depth


@dataclass(frozen=True)
class Beads:
    sources: Sources
    rungs: np.ndarray
    sigma_mm: np.ndarray  # [source, axis], from the noise and the model's error
    radius_mm: np.ndarray  # [source], as steel
    shallowest_mm: np.ndarray  # [source, axis]: its place, or that of a shallower disc that fits as well
    snr: np.ndarray  # [source]
    over_clutter: np.ndarray  # [source]
    cost: float  # χ², and a price for each source
    compact: bool  # False if these sources are no true description of what is there

    @property
    def peak_snr(self) -> float:
        return float(self.snr.max(initial=0))


_NONE = np.zeros(0)
_NO_BEADS = Beads(
    NO_SOURCES, _NONE.astype(np.intp), np.zeros((0, 3)), _NONE, np.zeros((0, 3)), _NONE, _NONE, np.inf, True
)


def search_of(filters: Sequence[MatchedFilter]) -> Search:
    lowers, uppers = zip(*((each.tables.lower_mm, each.tables.upper_mm) for each in filters), strict=True)
    tables = filters[0].tables.of_face
    spreads = SHAPE_SPREADS * (_KNOWN_BEAD if tables.bead else 1)
    radius_mm = tables.bead.diameter_mm / 2 if tables.bead else 0.0
    observations = [matched.observation for matched in filters]
    return Search(
        observations, np.max(lowers, axis=0), np.min(uppers, axis=0), tables.sources.depths_mm, spreads, radius_mm
    )


class Refinement:
    def __init__(self, search: Search, filters: Sequence[MatchedFilter], threshold: float) -> None:
        self._search, self._filters, self._threshold = search, filters, threshold
        self._best: Account | None = None
        self._tried: list[np.ndarray] = []
        self._work, self._most_sources = 0, _MOST_SOURCES
        self._known: tuple[Account, Account | None, np.ndarray, np.ndarray] | None = None

    def run(self, seeds_mm: np.ndarray) -> tuple[Beads, list[Remainder]]:
        """All that the faces show, and what it leaves of each."""
        if len(seeds_mm):
            problem = Problem(self._search, seeds := self._search.inside(seeds_mm))
            self._best = self._solve(problem, problem.with_best_heat(sources_at(seeds)))
            _ = self._best.scanned  # mostly the seeds are all there is
        self._prune_and_split()
        while self._may_go_on() and self._add(self._remainders()):
            self._prune_and_split()
        return self._finished(), self._remainders()

    def guess(self, seeds: Sources) -> Beads:
        """The seeds where they are, with the heat that fits best."""
        problem = Problem(self._search, inside := self._search.inside(seeds.position_mm))
        fit = problem.evaluate(problem.with_best_heat(replace(seeds, position_mm=inside)), self._search.rungs(inside))
        return self._beads(Account(problem, fit, self._filters, self._threshold), True)

    def refit(self, start: Sources) -> Beads:
        """As many sources as before."""
        return self._beads(self._solve(Problem(self._search, start.position_mm), start), True)

    def count(self, start: Sources) -> Beads:
        """As many sources as there are near the `start`. None is added elsewhere."""
        self._most_sources += len(start) - 1
        self._best = self._solve(Problem(self._search, start.position_mm), start)
        self._prune_and_split()
        return self._finished()

    def _prune_and_split(self) -> None:
        self._prune(TUNING.gain_to_add)
        while self._may_go_on() and self._split():
            self._prune(TUNING.gain_to_add)

    @property
    def _sources(self) -> Sources:
        return self._best.fit.sources if self._best else NO_SOURCES

    def _crowded(self) -> bool:
        groups = self._best.groups if self._best else []
        return len(self._sources) > self._most_sources or any(g.sum() > _LONGEST_CHAIN for g in groups)

    def _may_go_on(self) -> bool:
        return not self._crowded() and self._work < _MOST_WORK * len(self._filters) ** 0.5

    def _solve(self, problem: Problem, sources: Sources) -> Account:
        before = problem.evaluations
        fit = problem.solve(sources)
        self._work += (problem.evaluations - before) * len(sources) // 3
        return Account(problem, fit, self._filters, self._threshold)

    def _without(self, account: Account, n: int) -> Account | None:
        rest = account.fit.sources.only(np.arange(len(account.fit.sources)) != n)
        return self._solve(account.problem, account.problem.with_best_heat(rest)) if len(rest) else None

    def _remainders(self) -> list[Remainder]:
        return self._best.scanned() if self._best else self._unmodelled

    @cached_property
    def _unmodelled(self) -> list[Remainder]:
        return [Remainder.of(matched, None, self._threshold) for matched in self._filters]

    def _needed(self, account: Account, factor: float) -> np.ndarray:
        """For each source, the gain in cost that would justify it."""
        fit, earlier = account.fit, self._best
        if not (self._known and self._known[0] is account and self._known[1] is earlier):
            around, unexplained = account.surroundings
            # Outside the view a source can mimic anything that varies slowly.
            outside = distance_outside(self._filters, fit.sources.position_mm)
            price = np.where(outside, _OUTSIDE_PRICE, 1)
            ghosts = ghost_shares(self._search, fit, earlier.fit if earlier and earlier is not account else None) ** 2
            self._known = account, earlier, (self._threshold**2 + ghosts * around) * price, unexplained * price
        return np.asarray(self._known[2] + factor * self._known[3])

    def _take(self, problem: Problem, old_cost: float, start: Sources, new: int) -> bool:
        """Fit from `start`, and keep the fit if its last `new` sources earn their place."""
        trial = self._solve(problem, start)
        needed = self._needed(trial, TUNING.gain_to_add)[-new:].max()
        gain = old_cost - trial.fit.cost
        if gain < needed or trial.over_clutter[-new:].min() < 1:
            if gain < _RESCUE_GAIN * self._threshold**2 or not self._best:
                return False
            # The gain may come from the old sources having got out of a false minimum.
            rescued = self._without(trial, int(trial.explained.argmin()))
            if not rescued or old_cost - rescued.fit.cost < gain / _RESCUE_KEPT:
                return False
            trial = rescued
        self._best = trial
        return True

    def _split(self) -> bool:
        if not self._best:
            return False
        problem, fit = self._best.problem, self._best.fit
        needed, expected = self._needed(self._best, TUNING.gain_to_add), problem.expected.sum()
        if fit.cost - expected + _HOPELESS_SIGMAS * np.sqrt(2 * expected) < needed.min():
            return False  # not even a perfect fit would gain enough
        hopeful = [(gain / need, two) for (gain, two), need in zip(problem.splits(fit), needed, strict=True)]
        hopeful.sort(key=lambda pair: -pair[0])
        return any(self._take(problem, fit.cost, two, 2) for promise, two in hopeful[:_TRIES] if promise > 1)

    def _add(self, remainders: list[Remainder]) -> bool:
        threshold, of_clutter = self._threshold, 1.0
        if self._best:
            # The fit has taken most of a faint neighbour for its own sources, so the scan shows only a rest of it.
            strongest = float(self._best.explained.max()) ** 0.5
            threshold = max(threshold, _FAINT_REST * TUNING.least_error * strongest)
            of_clutter = _FAINT_REST
        found = [c for each in remainders for c in each.matched.candidates(each.scan, threshold, of_clutter)]
        fresh = [c for c in sorted(found, key=lambda c: -c.snr) if not self._was_tried(c)]
        for candidate in fresh[:_TRIES]:
            self._tried.append(candidate.position_mm)
            start = self._sources.plus(candidate.heat, self._search.inside(candidate.position_mm))
            problem = Problem(self._search, start.position_mm)
            old_cost = self._solve(problem, self._sources).fit.cost if self._best else problem.empty_cost
            if self._take(problem, old_cost, start, 1):
                return True
        return False

    def _was_tried(self, candidate: Candidate) -> bool:
        near = _SAME_CANDIDATE * self._search.depths(candidate.position_mm[None])[0]
        return any(np.linalg.norm(candidate.position_mm - place) < near for place in self._tried)

    def _prune(self, factor: float) -> None:
        """Drop the sources that the others can do without."""
        while self._best and (smaller := self._without_one(self._best, factor)) is not self._best:
            self._best = smaller

    def _without_one(self, account: Account, factor: float) -> Account | None:
        needed, faint = self._needed(account, factor), account.over_clutter < 1
        worth = np.where(faint, 0, account.fit.indispensable / needed)
        for n in worth.argsort()[:_TRIES]:
            # The first-order figure is too low for one of a close pair, so it only picks what to try.
            if worth[n] > _SURELY_WORTH:
                break
            smaller = self._without(account, n)
            if faint[n] or (smaller.fit.cost if smaller else account.problem.empty_cost) - account.fit.cost < needed[n]:
                return smaller
        return account

    def _holds_a_body(self, account: Account) -> bool:
        """Whether some sources are better taken as one wire or plate."""
        for group in account.groups:
            # Where the data cannot tell, two sources are two beads, and more are one body.
            price = self._needed(account, TUNING.gain_to_stay)[group].max()
            allowed = price if group.sum() > 2 else -(self._threshold**2) / 2
            if as_one_body(account.problem, account.fit, group).cost < account.fit.cost + allowed:
                return True
        return False

    def _finished(self) -> Beads:
        """Drops the ghosts, and says whether the rest are a true description."""
        allowed = TUNING.worst_misfit / (1 if self._may_go_on() else _STRICTER_UNFINISHED) * (not self._crowded())
        self._prune(TUNING.gain_to_stay)
        if not (best := self._best):
            return _NO_BEADS
        fits = best.surroundings[1].max() < allowed**2 * best.explained.max()
        beads = self._beads(best, fits and not self._holds_a_body(best))
        if not beads.compact:
            return beads
        return replace(beads, shallowest_mm=np.array([self._shallowest(best, n) for n in range(len(beads.sources))]))

    def _shallowest(self, account: Account, n: int) -> np.ndarray:
        """A source below the depths searched may be a disc within them, if that explains it as well."""
        position = account.fit.sources.position_mm[n]
        matched = min(self._filters, key=lambda each: each.placement.to_face(position)[2])
        x, y, z = matched.placement.to_face(position)
        deepest_mm = matched.tables.measuring.depth_mm[1]
        if not deepest_mm < z < _FLATTEST * deepest_mm:
            return np.asarray(position)
        centre = matched.placement.to_part(np.array([x, y, deepest_mm]))
        cost, centre = as_flat_disc(account.problem, account.fit, n, centre, matched.placement.rotation[:2])
        likely = cost < account.fit.cost + self._threshold**2 / 2 and matched.placement.to_face(centre)[2] < z
        return np.asarray(centre if likely else position)

    def _beads(self, best: Account, compact: bool) -> Beads:
        fit, radii = best.fit, self._search.radii(best.fit)
        cost = fit.cost - best.problem.expected.sum() + self._threshold**2 * len(fit.sources)
        places, snr = fit.sources.position_mm, np.sqrt(best.explained)
        return Beads(fit.sources, fit.rungs, best.sigma_mm, radii, places, snr, best.over_clutter, cost, compact)
