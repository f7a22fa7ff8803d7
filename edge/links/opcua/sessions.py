"""What an admitted client may do."""

from __future__ import annotations

import random
from collections.abc import Callable
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession

from edge.links.opcua.values import RESULT, SEAL, node_id
from edge.links.opcua.variables import Variables
from edge.station.command_queue import CommandQueue

FASTEST_MS = 20.0
_QUEUED = 100
_RESULT_NODES = frozenset(map(node_id, RESULT | SEAL))


class Services(InternalServer):
    def __init__(self, command_queue: CommandQueue) -> None:
        super().__init__()
        self.allow_remote_admin = False
        # A client that comes back after a restart asks for its old subscription, and must not get another client's.
        self.subscription_service._sub_id_counter = random.randrange(2**30)
        self.variables = Variables(command_queue, self.aspace)

    def create_session(self, name: str, user: User | None = None, external: bool = False) -> InternalSession:
        return _Session(self, self.aspace, self.subscription_service, name, user or User(), external)

    async def stop(self) -> None:
        if self.time_task:  # asyncua would wait out its sleep of a second
            self.time_task.cancel()
            self.time_task = None
        await super().stop()


class _Session(InternalSession):
    iserver: Services

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        await self.iserver.variables.refresh()
        return await super().read(params)

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        """Not left to access levels, since those of some standard nodes allow writing."""
        return [ua.StatusCode(ua.UInt32(await self.iserver.variables.take(each))) for each in params.NodesToWrite]

    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        # At 0 asyncua publishes each variable alone, in the middle of an update; near 0 it spins.
        if not params.RequestedPublishingInterval >= FASTEST_MS:
            params.RequestedPublishingInterval = FASTEST_MS
        return await super().create_subscription(params, callback, request_callback)

    def republish(self, params: ua.RepublishParameters) -> ua.NotificationMessage:
        """asyncua answers Good with an empty message, and a client that asks until it is refused never ends."""
        if (subscription := self.subscription_service.subscriptions.get(params.SubscriptionId)) is None:
            raise ServiceError(ua.StatusCodes.BadSubscriptionIdInvalid)
        if (kept := subscription._not_acknowledged_results.get(params.RetransmitSequenceNumber)) is None:
            raise ServiceError(ua.StatusCodes.BadMessageNotAvailable)
        return kept.NotificationMessage

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        for item in params.ItemsToCreate:
            if item.ItemToMonitor.NodeId in _RESULT_NODES:  # a shorter queue drops the clearing of the seq
                item.RequestedParameters.QueueSize = _QUEUED
        return await super().create_monitored_items(params)
