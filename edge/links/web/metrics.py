"""The station's figures for Prometheus. Names and labels are released: add, never change."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from edge.contract import HealthKey
from edge.links.numbers import REASONS, STATES, VERDICTS
from edge.station.alarms.catalogue import CATEGORIES
from edge.station.command_queue import CommandQueue

_OF_LAST_PART: dict[HealthKey, tuple[str, str]] = {
    "noise_k": ("noise_kelvin", "The noise of one pixel in one frame"),
    "bad_share": ("bad_pixels_ratio", "The share of bad pixels"),
    "dropped_share": ("dropped_frames_ratio", "The share of frames that were missing"),
}


def _gauge(name: str, text: str, value: float) -> Metric:
    return GaugeMetricFamily(f"thermosaft_{name}", text, value)


def _by(
    kind: type[GaugeMetricFamily | CounterMetricFamily], name: str, text: str, label: str, values: Mapping[str, float]
) -> Metric:
    family = kind(f"thermosaft_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


class StationMetrics(Collector):
    def __init__(self, command_queue: CommandQueue) -> None:
        self._command_queue = command_queue

    def collect(self) -> Iterator[Metric]:
        status, display = self._command_queue.status, self._command_queue.display
        active = {message["code"] for message in status["messages"] if message["active"]}
        yield _by(GaugeMetricFamily, "build_info", "The software's version", "version", {status["software"]: 1})
        yield _by(
            GaugeMetricFamily,
            "state",
            "1 for the present state",
            "state",
            {each: each == status["state"] for each in STATES},
        )
        yield _gauge("ready", "Whether a trigger would be accepted, and no part is being judged", status["ready"])
        yield _gauge("accepts_trigger", "Whether a trigger would be accepted", status["accepts_trigger"])
        yield _gauge("last_seq", "The newest result's number", status["last_seq"])
        yield _gauge(
            "waiting_results", "Results that the controller has not taken", status["last_seq"] - status["acknowledged"]
        )
        yield _gauge("unstored_results", "Results that wait for the journal", status["unstored_results"])
        yield _by(
            GaugeMetricFamily,
            "message_active",
            "1 while a message is active",
            "code",
            {code: code in active for code in CATEGORIES},
        )
        yield _by(
            CounterMetricFamily,
            "parts",
            "Results since the start",
            "verdict",
            {each: display.verdicts[each] for each in VERDICTS},
        )
        yield _by(
            CounterMetricFamily,
            "reasons",
            "Reasons in those results",
            "reason",
            {each: display.reasons[each] for each in REASONS},
        )
        yield CounterMetricFamily("thermosaft_frames", "Frames used for those results", display.frames)
        if display.verdict_s is not None:
            yield _gauge(
                "verdict_seconds", "From the last complete part's last frame to its stored result", display.verdict_s
            )
        if display.last and (score := display.last.get("score")) is not None:
            yield _gauge("score", "The largest departure from a good part over its limit, for the last part", score)
        levels = self._command_queue.score_trend.levels
        yield _by(GaugeMetricFamily, "score_trend", "The median score of the last passed parts", "profile", levels)
        health = display.last.get("health") if display.last else None
        for key, (name, text) in _OF_LAST_PART.items():
            if health and key in health:
                yield _gauge(name, f"{text}, for the last part", health[key])
