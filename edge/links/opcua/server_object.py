"""The standard's Server object (OPC 10000-5, 6.3). asyncua leaves most of it Null, at which some clients give up."""

from __future__ import annotations

from collections.abc import AsyncIterator
from typing import Any, cast

from asyncua import Node, Server, ua
from asyncua.common.ua_utils import data_type_to_variant_type

from edge.links.opcua.connections import MOST_CONNECTIONS
from edge.links.opcua.sessions import FASTEST_MS


async def complete_server_object(server: Server) -> None:
    """Give every variable a value of its own type.

    Where nothing else is stated that is 0, false or empty, which the standard reads as no limit, no auditing, no
    diagnostics, no redundancy and no profile of conformance.
    """
    ids = ua.ObjectIds
    stated: dict[object, object] = {
        ids.Server_ServerCapabilities_LocaleIdArray: ["en"],
        ids.Server_ServerCapabilities_MinSupportedSampleRate: FASTEST_MS,
        ids.Server_ServerCapabilities_MaxSessions: MOST_CONNECTIONS,
        ids.Server_ServerCapabilities_MaxSubscriptions: server.iserver.max_subscriptions,
        ids.Server_ServerCapabilities_MaxMonitoredItemsQueueSize: server.iserver.max_monitored_item_queue_size,
    }
    await server.get_node(ids.Server_LocalTime).delete()  # it is optional, and its 0 would claim a time zone
    async for variable in _variables_under(server.nodes.server):
        if await variable.read_value() is None:
            await variable.write_value(await _typed(server, variable, stated.get(variable.nodeid.Identifier)))


async def _variables_under(parent: Node) -> AsyncIterator[Node]:
    for child in await parent.get_children():
        if (kind := await child.read_node_class()) == ua.NodeClass.Method:
            continue
        if kind == ua.NodeClass.Variable:
            yield child
        async for variable in _variables_under(child):
            yield variable


async def _typed(server: Server, variable: Node, value: Any) -> ua.Variant:
    data_type = await variable.read_data_type()
    kind = await data_type_to_variant_type(server.get_node(data_type))
    is_array = await variable.read_value_rank() >= ua.ValueRank.OneOrMoreDimensions
    if value is None:
        value = [] if is_array else _empty(kind, data_type)
    return ua.Variant(value, kind, is_array=is_array)


def _empty(kind: ua.VariantType, data_type: ua.NodeId) -> Any:
    if kind == ua.VariantType.ExtensionObject:
        return getattr(ua, ua.ObjectIdNames[cast(int, data_type.Identifier)])()
    empty = {ua.VariantType.String: "", ua.VariantType.DateTime: ua.get_win_epoch()}
    return empty[kind] if kind in empty else ua.get_default_value(kind)
