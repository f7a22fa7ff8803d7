"""A gate in front of asyncua's handling of requests.

Its own hooks are not enough. It keeps unsecured channels usable though none is offered, lets a user's certificate
stand in for the channel's, and joins a connection to a running session, by a counted token, before any check.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, NoReturn, cast

from asyncua import ua
from asyncua.common.connection import TransportLimits
from asyncua.common.utils import Buffer, ServiceError
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary

from edge.links.addresses import Address
from edge.links.opcua.access import Access

MOST_CONNECTIONS = 32
_MOST_BYTES_UNKNOWN = 1 << 18  # from a client that is not admitted yet
_LONG_AGO = datetime.min.replace(tzinfo=UTC)


def _requests(*names: str) -> frozenset[ua.NodeId]:
    return frozenset(ua.NodeId(getattr(ua.ObjectIds, f"{name}Request_Encoding_DefaultBinary")) for name in names)


_FOR_ANYBODY = _requests("GetEndpoints", "FindServers", "CloseSession", "CloseSecureChannel")
_FOR_NOBODY = _requests("RegisterServer", "RegisterServer2")
_CREATE, _ACTIVATE = _requests("CreateSession"), _requests("ActivateSession")


class _Gate(UaProcessor):
    """One for each connection."""

    def __init__(self, listener: Listener, transport: asyncio.BaseTransport) -> None:
        super().__init__(listener.iserver, transport, listener.limits)
        self._access, self._say = listener.access, listener.say
        self.admitted = False

    def report(self, problem: str) -> None:
        self._say(f"the OPC UA client {self.name[0] if self.name else 'that has gone'} {problem}")

    def _refuse(self, code: int, problem: str) -> NoReturn:
        self.admitted = False
        self.report(problem)
        raise ServiceError(code)

    async def _process_message(self, typeid: ua.NodeId, requesthdr: Any, seqhdr: Any, body: Buffer) -> Any:
        if typeid in _FOR_NOBODY:
            raise ServiceError(ua.StatusCodes.BadServiceUnsupported)
        if typeid in _CREATE:
            self._check_channel()
            if self.session and not self.admitted:
                await self.session.close_session()  # else asyncua keeps it for ever
            self.admitted = False
        elif typeid in _ACTIVATE:
            self.admitted = False
            self._check_channel()
            await self._check_user(requesthdr, struct_from_binary(ua.ActivateSessionParameters, body.copy()))
        elif not (self.admitted or typeid in _FOR_ANYBODY):
            raise ServiceError(ua.StatusCodes.BadSessionNotActivated)
        going_on = await super()._process_message(typeid, requesthdr, seqhdr, body)
        # Only now: activating raises unless the client has signed with the key of the channel's certificate.
        self.admitted |= typeid in _ACTIVATE
        return going_on

    def _check_channel(self) -> None:
        if self._access.is_open:
            return
        policy = self._connection.security_policy
        encrypted = self._connection.is_open() and policy.Mode == ua.MessageSecurityMode.SignAndEncrypt
        if not (encrypted and policy.peer_certificate):
            self._refuse(ua.StatusCodes.BadSecurityModeRejected, "does not sign and encrypt")
        if problem := self._access.certificate_problem(policy.peer_certificate):
            self._refuse(ua.StatusCodes.BadSecurityChecksFailed, problem)

    async def _check_user(self, header: ua.RequestHeader, request: ua.ActivateSessionParameters) -> None:
        if not self._access.needs_password:
            return
        if not isinstance(token := request.UserIdentityToken, ua.UserNameIdentityToken):
            self._refuse(ua.StatusCodes.BadIdentityTokenRejected, "gives no user and password")
        if (session := self.session or self.iserver.lookup_external_session(header.AuthenticationToken)) is None:
            raise ServiceError(ua.StatusCodes.BadSessionIdInvalid)
        try:
            user, password = self.iserver.decrypt_user_token(session, token)
        except Exception:  # each cipher has errors of its own
            self._refuse(ua.StatusCodes.BadIdentityTokenInvalid, "gives a password that cannot be read")
        if not await self._access.knows(user or "", password or ""):
            self._refuse(ua.StatusCodes.BadUserAccessDenied, f"gives a wrong user or password, as {user!r:.60}")

    async def forward_publish_response(self, result: ua.PublishResult, requestdata: Any) -> None:
        """asyncua groups changes by variable, which would put one result's seq before another's verdict."""
        for each in result.NotificationMessage.NotificationData:
            if isinstance(each, ua.DataChangeNotification):
                each.MonitoredItems.sort(key=lambda item: item.Value.SourceTimestamp or _LONG_AGO)
        await super().forward_publish_response(result, requestdata)


class _Connection(OPCUAProtocol):
    def __init__(self, listener: Listener) -> None:
        super().__init__(
            listener.iserver, listener._policies, listener.clients, listener.closing_tasks, listener.limits
        )
        self._listener, self._unknown_bytes = listener, 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.processor = self.gate = _Gate(self._listener, transport)
        self.gate.set_policies(self.policies)
        self.hang_up, self.heard_at = transport.close, asyncio.get_running_loop().time()
        self._listener.make_room(self)

    def data_received(self, data: bytes) -> None:
        self.heard_at = asyncio.get_running_loop().time()
        self._unknown_bytes = 0 if self.gate.admitted else self._unknown_bytes + len(data)
        if self._unknown_bytes > _MOST_BYTES_UNKNOWN:
            self.hang_up()
        else:
            super().data_received(data)

    async def _process_one_msg(self, header: Any, buf: Buffer) -> bool:
        try:
            return await super()._process_one_msg(header, buf)
        except Exception:  # asyncua would carry on with a channel that is half set up, and leave the client waiting
            if header.MessageType == ua.MessageType.SecureOpen:
                self.gate.report(
                    "could not open a channel: its key, its policy or its copy of our certificate is wrong"
                )
            self.hang_up()
            return False


class Listener(BinaryServer):
    def __init__(
        self,
        inner: InternalServer,
        address: Address,
        limits: TransportLimits,
        access: Access,
        say: Callable[[str], None],
    ) -> None:
        super().__init__(inner, address.host, address.port, limits)
        self.access, self.say = access, say

    def _make_protocol(self) -> OPCUAProtocol:
        return _Connection(self)

    @property
    def bound_port(self) -> int:
        return int(cast(asyncio.Server, self._server).sockets[0].getsockname()[1])

    def make_room(self, newcomer: _Connection) -> None:
        """A PLC that loses power leaves its connection open, so the quietest one goes, but strangers go first."""
        others = [
            each
            for each in self.clients
            if isinstance(each, _Connection)
            and each is not newcomer
            and each.transport
            and not each.transport.is_closing()
        ]
        if len(others) >= MOST_CONNECTIONS:
            min(others, key=lambda each: (each.gate.admitted, each.heard_at)).hang_up()
