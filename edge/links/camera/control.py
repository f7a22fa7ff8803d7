"""The two commands of the control protocol that pyGigEVision lacks, or sends in a way that does not serve."""

from __future__ import annotations

import struct

from pyGigEVision import GVCPClient

NO_ANSWER, NOT_IMPLEMENTED, INVALID_PARAMETER, ACCESS_DENIED, BUSY = 0, 0x8001, 0x8002, 0x8006, 0x8007
_KEY, _ACKNOWLEDGE, _LONG_IDS = 0x42, 0x01, 0x10
_RESEND, _WRITE_MEMORY = 0x0040, 0x0086


class Control(GVCPClient):
    def write_mem(self, addr: int, data: bytes) -> None:
        with self._lock:
            self._send_cmd(_ACKNOWLEDGE, _WRITE_MEMORY, addr.to_bytes(4, "big") + data)


def resend_request(number: int, frame_id: int, first: int, last: int, long_ids: bool) -> bytes:
    """Asks for a range of a frame's packets. pyGigEVision's would wait for an acknowledge, which never comes."""
    body = struct.pack(">4xIIQ", first, last, frame_id) if long_ids else struct.pack(">III", frame_id, first, last)
    return struct.pack(">BBHHH", _KEY, _LONG_IDS * long_ids, _RESEND, len(body), number % 0xFFFF + 1) + body
