"""The OPC UA server: puts the nodes, the endpoints and the gate together."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime
from functools import partial

from asyncua import Server, ua

from edge import __version__
from edge.build import build_id
from edge.errors import InputError
from edge.links.addresses import Address
from edge.links.opcua.access import Access
from edge.links.opcua.certificates import Identity, application_uri, server_identity
from edge.links.opcua.connections import Listener
from edge.links.opcua.methods import add_methods
from edge.links.opcua.server_object import complete_server_object
from edge.links.opcua.sessions import Services
from edge.links.opcua.values import NAMESPACE, OBJECT, node_id
from edge.station.command_queue import CommandQueue
from edge.station.settings import StationSettings

_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


async def _describe(server: Server, address: Address, access: Access, identity: Identity | None) -> None:
    server.name = server.manufacturer_name = "thermosaft"
    server.product_uri, server.application_type = "urn:thermosaft", ua.ApplicationType.Server
    await server.init()
    await server.set_build_info(
        server.product_uri, server.name, server.name, __version__, build_id(), datetime.now(UTC)
    )
    await complete_server_object(server)
    await server.set_application_uri((identity and identity.uri) or application_uri())
    server.set_endpoint(f"opc.tcp://{address}")
    if identity:
        server.iserver.certificate, server.iserver.private_key = identity
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity] * access.is_open + (_ENCRYPTED if identity else []))
    server.set_identity_tokens([ua.UserNameIdentityToken if access.needs_password else ua.AnonymousIdentityToken])
    await server._setup_server_nodes()  # `Server.start` does this, but would listen without the gate


@asynccontextmanager
async def opcua_link(
    address: Address, command_queue: CommandQueue, settings: StationSettings
) -> AsyncIterator[Address]:
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # it logs every refused request as an error
    async with AsyncExitStack() as stack:
        access = Access(settings.security)
        stack.callback(access.close)
        identity = server_identity(settings.security, settings.state, address.host)
        services = Services(command_queue)
        stack.push_async_callback(services.stop)
        server = Server(services)
        await _describe(server, address, access, identity)
        name = ua.QualifiedName(OBJECT, await server.register_namespace(NAMESPACE))
        station = await server.nodes.objects.add_object(node_id(), name)
        await services.variables.add_to(station)
        await add_methods(station, command_queue, services.variables)
        await services.start()
        listener = Listener(services, address, server.limits, access, partial(command_queue.say, "access_refused"))
        listener.set_policies(server._policies)
        try:
            await listener.start()
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot bind OPC UA at {address}: {getattr(error, 'strerror', None) or error}") from None
        stack.push_async_callback(listener.stop)
        stack.callback(asyncio.create_task(services.variables.follow()).cancel)
        yield Address(address.host, listener.bound_port)
