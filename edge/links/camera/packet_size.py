"""Finds a size of packet that gets through. A camera keeps the one that the last program set, on whatever path."""

from __future__ import annotations

import socket
import time
from contextlib import suppress

from pyGigEVision import GVCPError

from edge.links.camera.control import NO_ANSWER, Control

_REGISTER = 0x0D04
_FIRE_TEST, _DO_NOT_FRAGMENT, _BIG_ENDIAN, _SIZE = 1 << 31, 1 << 30, 1 << 29, 0xFFFF
_SIZES = (1500, 1400, 1000, 576)  # Ethernet's, two that leave room for tunnels, and the least that IPv4 allows
_IP_AND_UDP = 28
_TRIES, _WAIT_S = 3, 0.02


class PacketSize:
    """Of the stream to `stream`, in bytes. It is changed only while the camera is stopped."""

    def __init__(self, control: Control, stream: socket.socket, address: str) -> None:
        self._control, self._stream, self._address = control, stream, address
        word = control.read_reg(_REGISTER)
        self._flags, self.size = word & ~(_FIRE_TEST | _SIZE), word & _SIZE

    @property
    def big_endian(self) -> bool:
        """What the same register says of the pixels. Not every camera that sends them so says it."""
        return bool(self._flags & _BIG_ENDIAN)

    @property
    def smaller(self) -> list[int]:
        return [size for size in _SIZES if size < self.size]

    def fit(self) -> None:
        """By test packets. If none arrives the camera may not send any, and the size stays."""
        if self.smaller:
            self._set(next((size for size in (self.size, *self.smaller) if self._passes(size)), self.size))

    def lower(self) -> bool:
        """By one step; false if the camera takes no smaller size."""
        before = self.size
        for size in self.smaller:
            self._set(size)
            if self.size < before:
                return True
        return False

    def _set(self, size: int) -> None:
        self._write(size)
        self.size = self._control.read_reg(_REGISTER) & _SIZE

    def _write(self, word: int) -> bool:
        try:
            self._control.write_reg(_REGISTER, self._flags | word)
        except GVCPError as error:
            if error.status == NO_ANSWER:
                raise
            return False
        return True

    def _passes(self, size: int) -> bool:
        for _ in range(_TRIES):
            # Some cameras fire only when the bit rises, and some round the size.
            if not (self._write(_DO_NOT_FRAGMENT | size) and self._write(_FIRE_TEST | _DO_NOT_FRAGMENT | size)):
                return False
            taken, until_s = self._control.read_reg(_REGISTER) & _SIZE, time.perf_counter() + _WAIT_S
            self._stream.settimeout(_WAIT_S)
            with suppress(TimeoutError):
                while True:
                    packet, (sender, _) = self._stream.recvfrom(0xFFFF)
                    if sender == self._address and len(packet) >= taken - _IP_AND_UDP:
                        return True
                    if time.perf_counter() > until_s:
                        break
        return False
