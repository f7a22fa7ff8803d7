"""Keeps the variables equal to the station's latest look."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from asyncua import Node, ua
from asyncua.server.address_space import AddressSpace

from edge.contract import StoredResult
from edge.links.opcua.values import (
    COUNT,
    HEARTBEAT,
    NAMESPACE_INDEX,
    PLC_HEARTBEAT,
    RESULT,
    SEAL,
    STATUS,
    VARIABLES,
    Source,
    Value,
    node_id,
)
from edge.station.command_queue import CommandQueue, Look
from edge.station.inputs.messages import Origin

_log = logging.getLogger(__name__)
_FOLLOW_S = 0.02
_BEATS_PER_S = 4
_TICK = timedelta(microseconds=1)


class Variables:
    """Writing never suspends, since no subscription publishes at once. So no request sees half of an update."""

    def __init__(self, command_queue: CommandQueue, space: AddressSpace) -> None:
        self._command_queue, self._space = command_queue, space
        self._shown: dict[str, ua.Variant] = {}
        self._look: Look | None = None
        self._result: StoredResult | None = None
        self._alive, self._beat = True, 0
        self._stamp = datetime.now(UTC)

    async def add_to(self, station: Node) -> None:
        for name, kind in VARIABLES.items():
            node = await station.add_variable(node_id(name), ua.QualifiedName(name, NAMESPACE_INDEX), kind.variant())
            await node.write_value_rank(kind.rank)
            if kind.is_array:
                await node.write_attribute(ua.AttributeIds.ArrayDimensions, ua.DataValue(COUNT.array.variant([0])))
            if name == PLC_HEARTBEAT:
                await node.set_writable()
        await self.refresh()

    async def follow(self) -> None:
        try:
            while True:
                await asyncio.sleep(_FOLLOW_S)
                await self.refresh()
        except Exception:
            _log.exception("the OPC UA variables no longer follow the station, and their heartbeat stands still")

    async def refresh(self) -> None:
        look, alive = self._command_queue.look, self._command_queue.alive
        if look is not self._look or alive != self._alive:
            if look.oldest != self._result:
                await self._show(SEAL, None)
                await self._show(RESULT, look.oldest)
                await self._show(SEAL, look.oldest)
                self._result = look.oldest
            await self._show(STATUS, look.shown(alive))
            self._look, self._alive = look, alive
        if alive and (beat := int(time.perf_counter() * _BEATS_PER_S)) != self._beat:
            self._beat = beat
            await self._set(HEARTBEAT, COUNT.variant(beat))

    async def take(self, write: ua.WriteValue) -> int:
        """A client's write. Gives its status code."""
        if write.NodeId not in self._space:
            return ua.StatusCodes.BadNodeIdUnknown
        if write.NodeId != node_id(PLC_HEARTBEAT) or write.AttributeId != ua.AttributeIds.Value:
            return ua.StatusCodes.BadNotWritable
        count = write.Value.Value
        if count is None or count.VariantType != COUNT.type or not isinstance(count.Value, int):
            return ua.StatusCodes.BadTypeMismatch
        self._command_queue.ask(Origin("opcua", self._command_queue.clock()), command="heartbeat", count=count.Value)
        await self._set(PLC_HEARTBEAT, count)
        return ua.StatusCodes.Good

    async def _show(self, values: Mapping[str, Value[Source]], source: Source | None) -> None:
        for name, value in values.items():
            await self._set(name, value.variant(source))

    async def _set(self, name: str, variant: ua.Variant) -> None:
        if variant == self._shown.get(name):
            return
        # Subscribers get changes in the order of these stamps, so they rise even if the clock is coarse or set back.
        self._shown[name], self._stamp = variant, max(datetime.now(UTC), self._stamp + _TICK)
        stamp = ua.DateTime.combine(self._stamp.date(), self._stamp.timetz())
        value = ua.DataValue(variant, SourceTimestamp=stamp, ServerTimestamp=stamp)
        (await self._space.write_attribute_value(node_id(name), ua.AttributeIds.Value, value)).check()
