"""What the run of results says about the station: why parts are invalid, and what is wearing out."""

from __future__ import annotations

import statistics
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import takewhile
from typing import TypedDict, get_args

from edge.contract import Event, Health, HealthKey, StoredResult, Verdict
from edge.findings import Reason
from edge.profiles.schema import Profile
from edge.station.alarms.active import ActiveAlarms
from edge.station.alarms.catalogue import CATEGORIES
from edge.station.alarms.score_trend import ScoreTrend
from edge.station.storage.outbox import Outbox

_LEARNT_FROM = 10  # parts
_JUDGED_BY = 3  # parts
# A profile is, if one of so many recent parts had it.
_IN_USE = 10  # parts
_HYSTERESIS = 0.9  # of a limit
_MOST_DROPPED = 0.01  # of the frames
_NOISIER = 1.5  # times the usual noise
_NEAR_NOISE_LIMIT = 0.7  # of max_noise_k
_MORE_BAD = 0.005  # shares of the pixels
_MOST_BAD = 0.03  # shares of the pixels
_WEAKER = 0.7  # of the usual heat
_NEAR_WITNESS_LIMIT = 1.25  # times min_rise_k
_RECALLED = 100
_REMEMBERED_PROFILES = 100
_WEAR = ("frames_dropped", "noise_rising", "bad_pixels_rising", "heating_weak", "score_rising")
_OF_PARTS = (CATEGORIES.keys() & set(Reason)) - {"halted"}  # that one follows the station's own state
_Medians = dict[HealthKey, float]


class _Brief(TypedDict):
    verdict: Verdict
    hash: str
    health: Health | None


class Trends:
    """`profile_of` gives a profile by its name, if the station has it."""

    def __init__(
        self, outbox: Outbox, alarms: ActiveAlarms, in_a_row: int, profile_of: Callable[[str], Profile | None]
    ) -> None:
        self._outbox, self._alarms, self._in_a_row, self._profile_of = outbox, alarms, in_a_row, profile_of
        self._worn: dict[str, dict[str, str]] = {code: {} for code in _WEAR}  # the texts, by profile
        earlier = outbox.journal.latest(_RECALLED)
        self._recent, self.score_trend = deque(map(_brief, earlier), maxlen=_RECALLED), ScoreTrend(earlier)

    def listen(self, event: Event) -> None:
        if event[0] != "result":
            return
        result = event[1]
        self._recent.append(_brief(result))
        self.score_trend.add(result)
        self._reasons(result)
        for verdict, code in (("fail", "fails_in_a_row"), ("invalid", "invalids_in_a_row")):
            # An invalid part says nothing of the process, so it ends no run of bad ones.
            counted = (
                each["verdict"]
                for each in reversed(self._recent)
                if each["verdict"] != "invalid" or verdict == "invalid"
            )
            run = len(list(takewhile(verdict.__eq__, counted)))
            self._alarms.hold(code, f"{run} in a row" if run >= self._in_a_row else None)
        if result.get("health") and (profile := self._profile_of(result["profile"])):
            self._wear(result, profile)
            self._scores(result)
            self._tell_wear()

    def _reasons(self, result: StoredResult) -> None:
        """Each stands until a part is seen well again."""
        if result["verdict"] == "invalid":
            for code in _OF_PARTS.intersection(result["reasons"]):
                self._alarms.hold(code, f"part {result['part']!r}: {'; '.join(result['details'])}")
            return
        for code in _OF_PARTS:
            self._alarms.hold(code, None)

    def _usual(self, profile_hash: str, healths: list[Health]) -> _Medians:
        """Learnt once for each profile, so that slow wear cannot move it along."""
        learnt: dict[str, _Medians] = self._outbox.memory.get("usual", {})
        if profile_hash not in learnt and len(healths) >= _LEARNT_FROM:
            learnt = dict([*learnt.items(), (profile_hash, _medians(healths))][-_REMEMBERED_PROFILES:])
            self._outbox.remember(usual=learnt)
        return dict(learnt.get(profile_hash, {}))

    def _wear(self, result: StoredResult, profile: Profile) -> None:
        healths = [each["health"] for each in self._recent if each["health"] and each["hash"] == result["profile_hash"]]
        usual, now = self._usual(result["profile_hash"], healths), _medians(healths[-_JUDGED_BY:])
        if profile.calibration:
            usual["noise_k"] = profile.calibration.noise_k
        judge = partial(self._judge, result["profile_hash"])
        dropped = max(each["dropped_share"] for each in healths[-_JUDGED_BY:])
        judge("frames_dropped", dropped, _MOST_DROPPED, f"{dropped:.1%} of a recent part's frames were missing")
        most_k = min(_NOISIER * max(usual.get("noise_k", 1e9), 0.001), _NEAR_NOISE_LIMIT * profile.camera.max_noise_k)
        judge(
            "noise_rising",
            now["noise_k"],
            most_k,
            f"the noise is {now['noise_k']:.2g} K; above {most_k:.2g} K it is unusual",
        )
        most = min(usual.get("bad_share", 1) + _MORE_BAD, _MOST_BAD)
        judge("bad_pixels_rising", now["bad_share"], most, f"{now['bad_share']:.1%} of the pixels are bad")
        least = max(
            _WEAKER * usual.get("heat", 0),
            _NEAR_WITNESS_LIMIT * profile.witness.min_rise_k if profile.witness else 0,
        )
        if now.get("heat", 0) > 0:
            judge("heating_weak", least, now["heat"], f"the heat is {now['heat']:.3g}; below {least:.3g} it is weak")

    def _scores(self, result: StoredResult) -> None:
        if scores := self.score_trend.of(result):
            figure = f"{scores.level:.2f}" + (f" ± {scores.scatter:.2f}" if scores.scatter else "")
            text = f"under {result['profile']!r} the parts that pass score {figure}, and the limit is 1"
            self._judge(result["profile_hash"], "score_rising", scores.reach, 1, text)

    def _judge(self, profile_hash: str, code: str, value: float, most: float, text: str) -> None:
        worn = self._worn[code]
        if value > most * (_HYSTERESIS if profile_hash in worn else 1):
            worn[profile_hash] = text
        else:
            worn.pop(profile_hash, None)

    def _tell_wear(self) -> None:
        """Under any profile that is in use, so that a mixed line does not raise and clear it by turns."""
        in_use = {each["hash"] for each in list(self._recent)[-_IN_USE:]}
        for code, worn in self._worn.items():
            self._alarms.hold(code, next((text for each, text in worn.items() if each in in_use), None))


def _brief(result: StoredResult) -> _Brief:
    return {"verdict": result.get("verdict"), "hash": result.get("profile_hash"), "health": result.get("health")}


def _medians(healths: list[Health]) -> _Medians:
    keys: tuple[HealthKey, ...] = get_args(HealthKey)
    values = {key: [health[key] for health in healths if key in health] for key in keys}
    return {key: statistics.median(each) for key, each in values.items() if each}
