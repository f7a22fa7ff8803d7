"""One connection to a GigE Vision camera: takes control, sets it up, and receives its images."""

from __future__ import annotations

import itertools
import logging
import socket
import struct
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Self

from pyGigEVision import GVCPError, standard
from pyGigEVision.gvcp import GVCP_PORT

from edge.errors import InputError
from edge.links.camera.access import working_accesses
from edge.links.camera.control import ACCESS_DENIED, BUSY, NO_ANSWER, Control, resend_request
from edge.links.camera.families import automatic_settings, family_of
from edge.links.camera.features import Features, fetch_description
from edge.links.camera.packet_size import PacketSize
from edge.links.camera.packets import FORMATS, Assembler, FormatError, Image, Layout
from edge.links.camera.port import Access

log = logging.getLogger(__name__)

_VENDOR, _MODEL, _TICK_HZ_HIGH, _TICK_HZ_LOW = 0x0048, 0x0068, 0x093C, 0x0940
_CAPABILITIES, _CAN_RESEND = 0x0934, 1 << 2
_STARVED_FRAMES = 4  # in a row without their data, after which the packets are taken to be too large
_HEARTBEAT_MS = 5000  # pyGigEVision beats every 2 s, so one beat may be lost
_LEAST_BUFFER = 4 << 20
_WAIT_S = 0.1


class CameraLost(Exception):
    """Trying again may help, which it does not after an `InputError`."""


@contextmanager
def _talking(about: str = "") -> Iterator[None]:
    """A refusal of what the user asked for, named by `about`, is a mistake in the options."""
    try:
        yield
    except GVCPError as error:
        if error.status == NO_ANSWER:
            raise CameraLost("it does not answer") from None
        if about and error.status != BUSY:
            raise InputError(f"the camera refuses {about} ({error.status_name})") from None
        taken = error.status == ACCESS_DENIED
        raise CameraLost("another program controls it" if taken else f"it answers {error.status_name}") from None
    except OSError as error:
        raise CameraLost(error.strerror or str(error)) from None
    except struct.error:
        raise CameraLost("its answer cannot be read") from None


class Connection:
    """A context manager. Its methods raise `CameraLost` or `InputError`."""

    def __init__(
        self, address: str, settings: Sequence[tuple[str, str]], shutter: str | None, access: str | None = None
    ) -> None:
        self._address, self._settings, self._shutter = address, settings, shutter
        self._forced_access = Access(access) if access else None
        self._control = Control(address)
        self._requests = itertools.count()

    def __enter__(self) -> Self:
        with ExitStack() as stack, _talking():
            self._control.connect(force=False)
            stack.callback(self._control.disconnect)
            self._stream = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            self._introduce()
            self._set_up()
            self.assembler = Assembler(self._resend if self._can_resend else None, self._layout())
            stack.callback(self._stop)
            self._start()
            self._close = stack.pop_all()
        self.heard_s = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        self._close.close()

    def _introduce(self) -> None:
        control = self._control
        names = (control.read_mem(address, 32).partition(b"\0")[0] for address in (_VENDOR, _MODEL))
        self.model = " ".join(b" ".join(names).decode("ascii", "replace").split())
        self.stated_tick_hz, self._can_resend = 0, False
        with suppress(GVCPError):  # a camera need not have these registers
            self.stated_tick_hz = control.read_reg(_TICK_HZ_HIGH) << 32 | control.read_reg(_TICK_HZ_LOW)
        with suppress(GVCPError):
            self._can_resend = bool(control.read_reg(_CAPABILITIES) & _CAN_RESEND)
        with suppress(GVCPError):
            control.write_reg(standard.REG_HEARTBEAT_TIMEOUT, _HEARTBEAT_MS)
        self._features = self._reach(Features(fetch_description(control), control))

    def _reach(self, described: Features) -> Features:
        if self._forced_access:
            return described.through(self._forced_access)
        found, (claimed,) = working_accesses(described), described.accesses
        if claimed not in found:
            log.info(
                "camera %s: using %s access, since its features do not answer rightly to %s access",
                self._address,
                found[0].value,
                claimed.value,
            )
        return described.through(*found)

    def _set_up(self) -> None:
        features = self._features
        # A camera that was left streaming refuses most settings, and one that was not may refuse to stop.
        self._stop()
        if "Continuous" in features.choices("AcquisitionMode"):
            with suppress(GVCPError, InputError):  # where there is no other mode, it may be read-only
                features.set("AcquisitionMode", "Continuous")
        self.family = family_of(features)
        self.linear_settings = self.family.settings(features) if self.family else {}
        self.linear_wanted = bool(self.family and not self.family.overruled(self._settings))
        if self.linear_wanted:
            for name, value in self.linear_settings.items():
                with suppress(InputError), _talking(name):  # what counts is the state that is read back
                    features.set(name, value)
        for name, value in self._settings:
            with _talking(f"{name}={value}"):
                features.set(name, value)
        self.kelvin_per_count: float | None = None
        self.automatic: list[str] = []
        with suppress(InputError), _talking("its scale"):
            self.kelvin_per_count = self.family.kelvin_per_count(features) if self.family else None
        with suppress(InputError), _talking("its automatic settings"):
            self.automatic = automatic_settings(features)
        if self._shutter:
            features.check_command(self._shutter)

    def _layout(self) -> Layout | None:
        try:
            return Layout(*(int(self._features.get(name)) for name in ("PixelFormat", "Width", "Height")))
        except (GVCPError, InputError):
            return None

    def _resend(self, frame_id: int, first: int, last: int, long_ids: bool) -> None:
        request = resend_request(next(self._requests), frame_id, first, last, long_ids)
        self._stream.sendto(request, (self._address, GVCP_PORT))

    def _start(self) -> None:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect((self._address, GVCP_PORT))  # sends nothing, but picks the interface that leads there
            host = probe.getsockname()[0]
        for size in (_LEAST_BUFFER, 4 * _LEAST_BUFFER):
            with suppress(OSError):  # some systems refuse what others cap
                self._stream.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
        self._stream.bind((host, 0))
        self._control.write_reg(standard.REG_SC_DEST_ADDR, int.from_bytes(socket.inet_aton(host), "big"))
        self._control.write_reg(standard.REG_SC_HOST_PORT, self._stream.getsockname()[1])
        self.packets = PacketSize(self._control, self._stream, self._address)
        before = self.packets.size
        self.packets.fit()
        self._acquire(before)

    def _acquire(self, size_before: int) -> None:
        if (size := self.packets.size) < size_before:
            log.warning(
                "camera %s: packets of %d bytes do not get through; lowered the packet size to %d",
                self._address,
                size_before,
                size,
            )
        self._stream.settimeout(_WAIT_S)
        self._lock_settings("1")
        self._features.execute("AcquisitionStart")

    def _shrink_packets(self) -> None:
        """For a camera that sends no test packets, and a path that has changed."""
        before = self.packets.size
        self._stop()
        if not self.packets.lower():
            raise CameraLost(
                f"its frames come without their data; check the path for its packet size of {before} bytes"
            )
        self.assembler.restart()
        self._acquire(before)

    def _stop(self) -> None:
        with suppress(GVCPError, InputError, OSError, struct.error):
            self._features.execute("AcquisitionStop")
            self._lock_settings("0")

    def _lock_settings(self, value: str) -> None:
        if "TLParamsLocked" in self._features:
            self._features.set("TLParamsLocked", value)

    def check_buffer(self) -> None:
        if (size := self._stream.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)) < _LEAST_BUFFER:
            log.warning(
                "the system allows a socket buffer of only %d KiB, so frames may be lost; "
                "on Linux, set net.core.rmem_max to %d or more",
                size >> 10,
                _LEAST_BUFFER,
            )

    def execute(self, command: str) -> None:
        """May be called from another thread than the one that receives."""
        with _talking(command):
            self._features.execute(command)

    def receive(self) -> Image | None:
        """The next complete image, or None after a short wait."""
        until_s = time.perf_counter() + _WAIT_S
        try:
            with _talking(), suppress(TimeoutError):
                if image := self.assembler.poll(time.perf_counter()):
                    return image
                if self.assembler.starved >= _STARVED_FRAMES:
                    self._shrink_packets()
                while True:
                    packet, (sender, _) = self._stream.recvfrom(0xFFFF)
                    now_s = time.perf_counter()
                    if sender == self._address:
                        self.heard_s = now_s
                        if image := self.assembler.add(packet, now_s):
                            return image
                    if now_s > until_s:
                        break
        except FormatError as error:
            names = {code: name for name, code in self._features.choices("PixelFormat").items()}
            raise InputError(
                f"the camera sends {names.get(error.code, f'the pixel format {error.code:#010x}')}; "
                f"choose one of {', '.join(FORMATS.values())} with --set PixelFormat=NAME"
            ) from None
        return None
