"""The JSON that other programs rely on, as types: results, the status, and the events that carry them.

The keys are released: add, never change. A key that is added to a result is `NotRequired` from `PartResult` on,
because journals outlive releases.
"""

from typing import Any, Literal, NotRequired, TypedDict, final

Json = dict[str, Any]  # any other object: a request, a reply, a note in the journal's memory
Verdict = Literal["pass", "fail", "invalid"]
Role = Literal["defect", "expected", "ignored"]
State = Literal["starting", "ready", "measuring", "halted", "error"]

# Only with a classifier. The word "class" cannot stand in a class body.
LabelJson = TypedDict("LabelJson", {"class": str, "class_number": int, "confidence": float}, total=False)


class BreachJson(TypedDict):
    zone: str
    limit: str  # the zone's key
    allowed: float
    value: float


class IndicationJson(LabelJson):
    x_mm: float
    y_mm: float
    z_mm: float
    sigma_mm: list[float]  # x, y, z
    size_mm: float
    amplitude: float
    snr: float
    role: Role
    length_mm: NotRequired[float]  # these two of the object itself, where they can be told
    width_mm: NotRequired[float]
    under_layer: NotRequired[int]
    takes_heat: NotRequired[bool]  # these three only under surface heating
    area_mm2: NotRequired[float]
    outline_mm: NotRequired[list[list[float]]]
    zones: NotRequired[list[str]]  # these three only where they apply
    breaches: NotRequired[list[BreachJson]]
    borderline: NotRequired[bool]


class FaintestJson(TypedDict):
    """The faintest flaw at one depth that would have shown. None: no flaw of that kind would have."""

    z_mm: float
    amplitude: float | None
    seen: bool  # well enough for the part to pass
    width_mm: NotRequired[float]  # these three only under surface heating
    resistance_mm: NotRequired[float | None]
    air_gap_mm: NotRequired[float | None]


class PoseJson(TypedDict):
    """How a part lay, against the first taught one."""

    x_mm: float
    y_mm: float
    turn_deg: float
    rim_mm: float  # so wide a strip along its outline may not have been judged


class MotionJson(TypedDict):
    """Of a part that crossed the view."""

    velocity_mm_s: list[float]  # x, y, as measured
    seen_mm: list[float]  # left, top, right, bottom: nothing beyond was in view throughout, or judged


class Health(TypedDict):
    """Of a part's worst face."""

    noise_k: float
    bad_share: float
    dropped_share: float
    heat: NotRequired[float]


HealthKey = Literal["noise_k", "bad_share", "dropped_share", "heat"]


class _ResultFields(TypedDict):
    format: int
    measurement: str
    part: str
    profile: str
    profile_hash: str
    software: str
    verdict: Verdict
    reasons: list[str]
    details: list[str]
    measured_s: float
    frames: int
    early: bool
    indications: list[IndicationJson]
    turned_away_mm: NotRequired[list[list[float]]]  # only on a bent face
    pose: NotRequired[PoseJson]  # only with a taught profile
    motion: NotRequired[MotionJson]  # only for a moving part of which images were made


@final
class JudgedResult(_ResultFields):
    """As this release judges a part, with or without a daemon. Being final, `"seq" in result` rules it out."""

    build: str
    sensitivity: list[FaintestJson]
    score: float | None  # None if nothing could be searched


class PartResult(_ResultFields):
    """With what the station knows of the part. It may come from an older release's journal."""

    build: NotRequired[str]
    sensitivity: NotRequired[list[FaintestJson]]
    score: NotRequired[float | None]
    measurements: list[str]  # the ids of all of its triggers and starts
    faces: list[str]
    calibration: NotRequired[str]
    health: NotRequired[Health]  # only if images were made


class TimedResult(PartResult):
    """As it is handed to the journal."""

    time: str


class StoredResult(TimedResult):
    """As the daemon stores and publishes it."""

    seq: int


AnyResult = JudgedResult | StoredResult


class OpenTrigger(TypedDict):
    """Which frames a camera is to send."""

    measurement: str
    part: str
    profile: str | None
    face: str | None
    age_s: float
    baseline_s: float
    duration_s: float


class AlarmEntry(TypedDict):
    """One of the operator's messages."""

    code: str
    number: int
    category: str
    title: str
    cause: str
    consequence: str
    action: str
    text: str
    since: str
    count: int
    active: bool
    acknowledged: bool


Change = Literal["raised", "cleared", "acknowledged"]


class AlarmChange(AlarmEntry):
    change: Change


class StationStatus(TypedDict):
    state: State
    ready: bool  # a trigger would be accepted, and no part is being judged: controllers read the verdict when it rises
    not_ready: str | None  # why not, as a refusal's code
    accepts_trigger: bool  # also while earlier parts are being judged
    halted: bool
    busy: bool
    part_may_move: bool
    software: str
    build: str
    run: str
    profiles: list[str]
    profile: str | None
    last_seq: int
    acknowledged: int
    overrun: bool
    unstored_results: int
    part: str | None
    measurement: str | None
    trigger: OpenTrigger | None
    plc_alive: bool
    messages: list[AlarmEntry]


class PartProgress(TypedDict):
    measurement: str
    part: str
    profile: str
    measured_s: float
    duration_s: float
    frames: int
    indications: list[IndicationJson]


# Topic and content are one value, so that a test of the topic tells mypy what the content is.
Event = (
    tuple[Literal["result"], StoredResult]
    | tuple[Literal["status"], StationStatus]
    | tuple[Literal["progress"], PartProgress]
    | tuple[Literal["message"], AlarmEntry]
    | tuple[Literal["alarm"], AlarmChange]
)
