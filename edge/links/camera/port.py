"""Reads and writes the registers behind a camera's features, by whichever of the control protocol's commands serve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Literal, Protocol, TypeVar

from pyGigEVision import GVCPError

from edge.links.camera.control import BUSY, INVALID_PARAMETER, NO_ANSWER, NOT_IMPLEMENTED

_T = TypeVar("_T")
_FINAL = (NO_ANSWER, BUSY, INVALID_PARAMETER)  # another command would fare no better


class Memory(Protocol):
    def read_mem(self, addr: int, size: int) -> bytes: ...
    def write_mem(self, addr: int, data: bytes) -> None: ...
    def read_reg(self, addr: int) -> int: ...
    def write_reg(self, addr: int, value: int) -> None: ...


class Access(Enum):
    """Memory access carries bytes. Register access carries 32-bit numbers, which a little-endian camera swaps."""

    MEMORY = "memory"
    REGISTER = "register"
    SWAPPED_REGISTER = "byte-swapped register"

    @property
    def _order(self) -> Literal["big", "little"]:
        return "little" if self is Access.SWAPPED_REGISTER else "big"

    def read(self, memory: Memory, address: int, length: int) -> bytes:
        if self is Access.MEMORY:
            return memory.read_mem(address, length)
        return b"".join(memory.read_reg(address + n).to_bytes(4, self._order) for n in range(0, length, 4))

    def write(self, memory: Memory, address: int, data: bytes) -> None:
        if self is Access.MEMORY:
            memory.write_mem(address, data)
            return
        for n in range(0, len(data), 4):
            memory.write_reg(address + n, int.from_bytes(data[n : n + 4], self._order))


@dataclass(frozen=True)
class Port:
    """`accesses` give the same bytes. Where the camera refuses one, the next is tried."""

    memory: Memory
    accesses: tuple[Access, ...]

    def read(self, address: int, length: int, big_endian: bool) -> bytes:
        return self._first_accepted(lambda access: access.read(self.memory, address, length), length, big_endian)

    def write(self, address: int, data: bytes, big_endian: bool) -> None:
        self._first_accepted(lambda access: access.write(self.memory, address, data), len(data), big_endian)

    def _first_accepted(self, transfer: Callable[[Access], _T], length: int, big_endian: bool) -> _T:
        accesses = list(self.accesses)
        if big_endian and length == 4:
            # Register access is right for these under every schema, and memory access is not on every camera.
            accesses.sort(key=lambda access: access is not Access.REGISTER)
        refusals = []
        for access in accesses:
            try:
                return transfer(access)
            except GVCPError as error:
                refusals.append(error)
                if error.status in _FINAL:
                    break
        raise next((error for error in refusals if error.status != NOT_IMPLEMENTED), refusals[0])
