"""The OPC UA link of real daemons, from asyncua's client in this process."""

import asyncio
import io
import json
import operator
import os
import re
import socket
import sys
import time
from concurrent.futures import Future
from contextlib import ExitStack, asynccontextmanager
from functools import wraps
from pathlib import Path
from types import SimpleNamespace

import pytest
from asyncua import Client, ua
from asyncua.crypto import security_policies as policies
from asyncua.ua.ua_binary import struct_from_binary
from cryptography.hazmat.primitives.serialization import Encoding

from edge.cli.main import main
from edge.errors import InputError
from edge.links.addresses import Address
from edge.links.local_daemon import LocalDaemon
from edge.links.numbers import REASONS
from edge.links.opcua.certificates import CERTIFICATE, PRIVATE_KEY, make_identity, read_identity, server_identity
from edge.links.opcua.methods import METHODS, OUTCOME
from edge.links.opcua.server import opcua_link
from edge.links.opcua.users import Secret, read_users, write_users
from edge.links.opcua.values import NAMESPACE, VARIABLES
from edge.station.command_queue import Look
from edge.station.refusal import Refusal
from edge.station.settings import Security, StationSettings
from tests.parts import PAIR, SMALL, changed, filmed, write_profile
from tests.waiting import PATIENCE_S, START_S, eventually, until

PASSWORD = "zwölf Boxkämpfer"
POLICIES = (
    policies.SecurityPolicyBasic256Sha256,
    policies.SecurityPolicyAes128Sha256RsaOaep,
    policies.SecurityPolicyAes256Sha256RsaPss,
)
errors = ua.uaerrors


def in_a_loop(test):
    @wraps(test)
    def run(*arguments, **named):
        asyncio.run(asyncio.wait_for(test(*arguments, **named), 300))

    return run


class Plc:
    def __init__(self, client):
        self.client, self.station = client, client.get_node("ns=2;s=Station")

    def node(self, name):
        return self.client.get_node(f"ns=2;s=Station.{name}")

    async def read(self, *names):
        return await self.client.read_values([self.node(name) for name in names])

    async def call(self, name, *given):
        typed = [ua.Variant(each, ua.VariantType.UInt32) if type(each) is int else each for each in given]
        return await self.station.call_method(self.node(name).nodeid, *typed)

    async def until(self, name, value, holds=operator.eq):
        async def reached():
            return holds(await self.read(name), [value])

        await eventually(reached)

    async def clear(self):
        await self.call("Abort", "")
        await self.call("Reset")
        await self.call("AcknowledgeResults", *await self.read("LastSeq"))
        await self.until("Ready", True)


async def client_for(address, pair=None, user=None, password=PASSWORD, policy=POLICIES[0], **security):
    client = Client(f"opc.tcp://{address}", timeout=60, watchdog_intervall=60)
    if pair:
        await client.set_security(policy, *map(str, pair), **security)
    if user:
        client.set_user(user)
        client.set_password(password)
    return client


@asynccontextmanager
async def connected(daemon, *arguments, **named):
    async with await client_for(daemon.addresses["opcua"], *arguments, **named) as client:
        yield Plc(client)


async def enters(daemon, *arguments, **named):
    async with connected(daemon, *arguments, **named) as plc:
        return (await plc.call("GetStatus"))[0] == 0


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    pairs = {name: (folder / f"{name}.der", folder / f"{name}.pem") for name in ("plc", "hmi", "stranger", "server")}
    for pair in pairs.values():
        make_identity(*pair, "127.0.0.1")
    (folder / "trusted").mkdir()
    (folder / "trusted/hmi.PEM").write_bytes(read_identity(*pairs["hmi"]).certificate.public_bytes(Encoding.PEM))
    (folder / "trusted/notes.txt").write_text("no certificate")
    write_users(folder / "users.json", {"admin": Secret.of(PASSWORD)})
    return SimpleNamespace(folder=folder, **pairs)


@pytest.fixture(scope="module")
def daemons(keys, tmp_path_factory):
    """They start side by side."""
    trusted, users = 'opcua_trusted = ["plc.der", "trusted"]\n', 'opcua_users = "users.json"\n'
    own = 'opcua_certificate = "server.der"\nopcua_private_key = "server.pem"\n'
    documents = SMALL, changed(SMALL, name="other")
    profiles = [write_profile(keys.folder / f"{each['name']}.toml", each) for each in documents]
    started = {}
    with ExitStack() as stack:
        for mode, security in {"open": "", "trusted": trusted, "users": users, "both": trusted + users + own}.items():
            config = keys.folder / f"{mode}.toml"
            config.write_text(f'format = 1\ntimeout_s = {PATIENCE_S}\nopcua = "127.0.0.1:0"\n[security]\n{security}')
            chosen = profiles if mode == "open" else profiles[:1]
            started[mode] = stack.push(LocalDaemon(chosen, tmp_path_factory.mktemp(mode), "--config", str(config)))
        for daemon in started.values():
            with daemon.__enter__().client() as client:
                client.wait_ready(START_S)
        yield started
    for daemon in started.values():
        assert not re.search("Traceback|asyncua|ERROR", daemon.log.read_text(errors="replace"))


@pytest.fixture
def daemon(daemons):
    return daemons["open"]


def film(daemon, trigger, part, beads=()):
    frames, times, _ = filmed(beads)
    with daemon.client() as camera:
        measurement = camera.start(part, "small", frames.shape[1:], frames.dtype, trigger=trigger)
        for t, frame in zip(times, frames, strict=True):
            camera.send_frame(measurement, t, frame)
        camera.end(measurement)
        return camera.result(measurement)


@in_a_loop
async def test_parts_pass_fail_and_are_invalid_and_wait_to_be_acknowledged(daemon):
    async with connected(daemon) as plc:
        await plc.clear()
        stored = []
        for part, beads, heated in (("good", (), True), ("bad", PAIR, True), ("cold", (), False)):
            assert await plc.call("StartSingleJob", part, "small", "", f"m-{part}", False) == [
                0,
                "",
                f"m-{part}",
                False,
            ]
            during = await plc.read("State", "Ready", "NotReadyReasonNumber", "Busy", "PartMayMove", "Part")
            assert during == ["SingleExecution", False, Refusal.BUSY, True, False, part]
            assert await plc.call("ReportHeating", f"m-{part}", heated) == [0, ""]
            stored.append(await asyncio.to_thread(film, daemon, f"m-{part}", part, beads))
            await plc.until("Ready", True)
        seqs = [each["seq"] for each in stored]
        *fetched, jsons, more = await plc.call("GetResults", seqs[0] - 1)
        assert fetched == [0, "", seqs, [1, 2, 3], ["good", "bad", "cold"]]
        assert (list(map(json.loads, jsons)), more) == (stored, False)
        names = [name for name in VARIABLES if name.startswith("Result")]
        shown = []
        for waiting, result in zip((3, 2, 1), stored, strict=True):
            assert await plc.read("WaitingResults", "LastSeq") == [waiting, seqs[-1]]
            shown.append(dict(zip(names, await plc.read(*names), strict=True)))
            assert json.loads(shown[-1]["ResultJson"]) == result
            for _ in range(2):
                assert await plc.call("AcknowledgeResults", result["seq"]) == [0, ""]
        assert not any(await plc.read("WaitingResults", *names))
    heads = [[each[f"Result{key}"] for key in ("Valid", "Seq", "VerdictNumber", "Verdict", "Part")] for each in shown]
    assert heads == [
        [True, seqs[0], 1, "pass", "good"],
        [True, seqs[1], 2, "fail", "bad"],
        [True, seqs[2], 3, "invalid", "cold"],
    ]
    bad, found = shown[1], sorted(stored[1]["indications"], key=lambda each: -each["snr"])
    assert (bad["ResultDefectCount"], bad["ResultRoleNumbers"], bad["ResultMeasurement"]) == (2, [1, 1], "m-bad")
    for name, key in {"XMm": "x_mm", "YMm": "y_mm", "ZMm": "z_mm", "SizeMm": "size_mm", "Snr": "snr"}.items():
        assert bad[f"Result{name}"] == [each[key] for each in found]
    assert REASONS.index("not_heated") + 1 in shown[2]["ResultReasonNumbers"]


@in_a_loop
async def test_the_server_object_has_all_that_its_type_makes_mandatory(daemon):
    """OPC 10000-5, 6.3. Some PLCs read these nodes while they connect, and give up on a Null."""
    checked = set()

    async def check(node, declarations):
        for declaration in declarations:
            rules = await declaration.get_referenced_nodes(ua.ObjectIds.HasModellingRule, ua.BrowseDirection.Forward)
            if [rule.nodeid.Identifier for rule in rules] != [ua.ObjectIds.ModellingRule_Mandatory]:
                continue
            child = await node.get_child(name := await declaration.read_browse_name())
            if await child.read_node_class() == ua.NodeClass.Variable:
                value = (await child.read_data_value()).Value
                kind = await declaration.read_data_type_as_variant_type()
                assert (value.VariantType, value.is_array) == (kind, await declaration.read_value_rank() > 0), name
                assert value.Value is not None, name
            checked.add(name.Name)
            await check(child, await plc.client.get_node(await child.read_type_definition()).get_children())

    async with connected(daemon) as plc:
        await check(plc.client.nodes.server, await plc.client.get_node(ua.ObjectIds.ServerType).get_children())
    assert {"MaxBrowseContinuationPoints", "ShutdownReason", "Auditing", "EnabledFlag", "RedundancySupport"} <= checked


@in_a_loop
async def test_a_repeated_trigger_starts_nothing_and_a_refusal_has_its_number(daemon):
    async with connected(daemon) as plc:
        await plc.clear()
        assert (await plc.call("PrepareRecipe", "none"))[0] == Refusal.UNKNOWN_PROFILE
        assert await plc.call("PrepareRecipe", "other") == [0, ""]
        assert await plc.read("Profile", "Profiles") == ["other", ["small", "other"]]
        _, _, names, _, durations_s, selected, _ = await plc.call("GetProfiles")
        assert (names, durations_s, selected) == (["small", "other"], [60, 60], "other")
        assert (await plc.call("StartSingleJob", "p", "", "rim", "", False))[0] == Refusal.UNKNOWN_FACE
        job = "StartSingleJob", "p", "", ua.Variant(None, ua.VariantType.String), "once", False
        assert [(await plc.call(*job))[3] for _ in range(2)] == [False, True]
        number, text, *rest = await plc.call("StartSingleJob", "q", "", "", "", False)
        assert (number, "'p'" in text, rest) == (Refusal.BUSY, True, ["", False])
        await plc.call("Abort", "another")
        assert await plc.read("Busy") == [True]
        await plc.call("Halt")
        assert await plc.read("State", "ResultReasons", "ResultProfile") == ["Halted", ["halted"], "other"]
        assert await plc.call(*job) == [0, "", "once", True]
        assert (await plc.call("StartSingleJob", "q", "", "", "", False))[0] == Refusal.HALTED
        assert (await plc.call("ReportHeating", "never", True))[0] == Refusal.NOT_OPEN
        assert (await plc.call("AcknowledgeResults", 10**6))[0] == Refusal.BAD_REQUEST
        await plc.call("Reset")
        assert await plc.read("State", "WaitingResults") == ["Ready", 1]
        assert json.loads((await plc.call("GetStatus"))[2])["profile"] == "other"
        assert await plc.call("ReloadProfiles") == [0, ""]


@in_a_loop
async def test_republish_gives_a_kept_message_and_refuses_any_other(daemon):
    async with connected(daemon) as plc:
        protocol = plc.client.uaclient.protocol

        async def ask(request, kind):
            return struct_from_binary(kind, await protocol.send_request(request, timeout=PATIENCE_S))

        async def again(subscription, number):
            request = ua.RepublishRequest(Parameters=ua.RepublishParameters(subscription, number))
            return (await ask(request, ua.RepublishResponse)).NotificationMessage

        # By hand, since asyncua's client would acknowledge each message.
        create = ua.CreateSubscriptionRequest(Parameters=ua.CreateSubscriptionParameters(20, 10_000, 1000, 0, True))
        mine = (await ask(create, ua.CreateSubscriptionResponse)).Parameters.SubscriptionId
        watched = ua.ReadValueId(plc.node("Software").nodeid, ua.AttributeIds.Value)
        items = [ua.MonitoredItemCreateRequest(watched, ua.MonitoringMode.Reporting)]
        await plc.client.uaclient.create_monitored_items(ua.CreateMonitoredItemsParameters(mine, ItemsToCreate=items))
        sent = (await ask(ua.PublishRequest(), ua.PublishResponse)).Parameters.NotificationMessage
        assert sent.NotificationData and [await again(mine, sent.SequenceNumber) for _ in range(2)] == [sent, sent]
        with pytest.raises(errors.BadMessageNotAvailable):
            await again(mine, sent.SequenceNumber + 1)
        with pytest.raises(errors.BadSubscriptionIdInvalid):
            await again(mine + 1000, 1)


@in_a_loop
async def test_no_other_link_ends_the_generators_fault(daemon):
    async with connected(daemon) as plc:
        await plc.clear()
        await plc.call("ReportGeneratorFault", True)
        with daemon.client() as other:
            other.command("generator", fault=False)
        await plc.call("StartSingleJob", "cold", "small", "", "", False)
        await plc.call("ReportGeneratorFault", False)
        assert await plc.read("ResultReasons") == [["not_heated"]]


@in_a_loop
async def test_wrong_arguments_get_a_status_code(daemon):
    async with connected(daemon) as plc:
        for error, *given in (
            (errors.BadArgumentsMissing,),
            (errors.BadTooManyArguments, 0, 0),
            (errors.BadInvalidArgument, "0"),
            (errors.BadInvalidArgument, ua.Variant([0], ua.VariantType.UInt32)),
        ):
            with pytest.raises(error):
                await plc.call("AcknowledgeResults", *given)
        listed = await plc.node("ReportHeating.InputArguments").read_value()
        assert [(each.Name, each.DataType.Identifier) for each in listed] == [("Measurement", 12), ("Heated", 1)]


@in_a_loop
async def test_any_part_id_can_be_shown(daemon):
    async with connected(daemon) as plc:
        await plc.clear()
        with daemon.client() as camera:
            camera.end(camera.start("é\ud800\0", "small", (8, 8), "uint16"))
            await plc.until("ResultValid", True)
        part, whole, seq = await plc.read("ResultPart", "ResultJson", "ResultSeq")
        assert (part, json.loads(whole)["part"]) == ("é?\0", "é\ud800\0")
        assert (await plc.call("GetResults", seq - 1))[4] == [part]


@pytest.mark.parametrize(("period_ms", "queue"), [(0, 0), (300, 1)])
@in_a_loop
async def test_a_subscriber_never_holds_one_parts_seq_with_anothers_result(daemon, period_ms, queue):
    held, pairs = {}, set()

    class Subscriber:
        def datachange_notification(self, node, value, _):
            held[node.nodeid.Identifier.removeprefix("Station.Result")] = value
            if held.get("Seq"):
                pairs.add((held["Seq"], held.get("Part")))

    async with connected(daemon) as plc:
        await plc.clear()
        (last,) = await plc.read("LastSeq")
        subscription = await plc.client.create_subscription(period_ms, Subscriber())
        await subscription.subscribe_data_change([plc.node("ResultSeq"), plc.node("ResultPart")], queuesize=queue)
        parts = dict(enumerate("aabbc", last + 1))
        for part in parts.values():
            await plc.call("StartSingleJob", part, "small", "", "", False)
            await plc.call("Abort", "")
        for seq in list(parts)[:-1]:
            await plc.call("AcknowledgeResults", seq)
        await asyncio.to_thread(until, lambda: held.get("Seq") == max(parts))
    assert pairs == set(parts.items())


async def assert_only_the_heartbeat_is_writable(plc):
    for node, value in (
        (plc.node("ResultVerdictNumber"), ua.Variant(1, ua.VariantType.UInt16)),
        (plc.client.get_node(ua.ObjectIds.Server_ServerDiagnostics_EnabledFlag), True),
    ):
        with pytest.raises(errors.BadNotWritable):
            await node.write_value(value)
    with pytest.raises(errors.BadUserAccessDenied):
        await plc.station.add_variable(2, "Extra", 1)
    with pytest.raises(errors.BadUserAccessDenied):
        await plc.client.delete_nodes([plc.node("Ready")])
    with pytest.raises(errors.BadTypeMismatch):
        await plc.node("PlcHeartbeat").write_value("1")
    await plc.node("PlcHeartbeat").write_value(7, ua.VariantType.UInt32)
    await plc.until("PlcAlive", True)
    assert await plc.read("PlcHeartbeat") == [7]


@in_a_loop
async def test_no_client_is_an_administrator(daemons, keys):
    async with connected(daemons["open"]) as plc:
        await assert_only_the_heartbeat_is_writable(plc)
    async with connected(daemons["users"], keys.stranger, "admin") as plc:
        await assert_only_the_heartbeat_is_writable(plc)
    with pytest.raises(errors.BadIdentityTokenRejected):
        await enters(daemons["open"], user="admin")


@in_a_loop
async def test_only_encrypted_endpoints_are_offered_and_usable(daemons, keys):
    for mode in ("trusted", "users", "both"):
        daemon = daemons[mode]
        offered = await (await client_for(daemon.addresses["opcua"])).connect_and_get_server_endpoints()
        own = keys.server[0] if mode == "both" else daemon.log.with_name(CERTIFICATE)
        assert {(each.SecurityMode, each.ServerCertificate, each.EndpointUrl) for each in offered} == {
            (ua.MessageSecurityMode.SignAndEncrypt, own.read_bytes(), f"opc.tcp://{daemon.addresses['opcua']}")
        }
        with pytest.raises(errors.BadSecurityModeRejected):
            await enters(daemon, user="admin")
        with pytest.raises((ConnectionError, ua.UaError)):
            await enters(daemon, keys.plc, "admin", mode=ua.MessageSecurityMode.Sign, server_certificate=str(own))


@in_a_loop
async def test_a_certificate_admits_only_if_it_is_trusted_and_its_key_is_held(daemons, keys):
    daemon = daemons["trusted"]
    assert await enters(daemon, keys.hmi)
    with pytest.raises(errors.BadSecurityChecksFailed):
        await enters(daemon, keys.stranger)
    for policy in POLICIES:
        assert await enters(daemon, keys.plc, policy=policy)
        with pytest.raises((ConnectionError, ua.UaError)):
            await enters(daemon, (keys.plc[0], keys.stranger[1]), policy=policy)
    until(lambda: "the OPC UA client 127.0.0.1" in daemon.log.read_text())


@in_a_loop
async def test_passwords_are_checked_and_with_certificates_both_are_needed(daemons, keys):
    for error, mode, *credentials in (
        (errors.BadIdentityTokenRejected, "users", keys.plc),
        (errors.BadUserAccessDenied, "users", keys.plc, "nobody"),
        (errors.BadIdentityTokenRejected, "both", keys.plc),
        (errors.BadUserAccessDenied, "both", keys.plc, "admin", "wrong"),
        (errors.BadSecurityChecksFailed, "both", keys.stranger, "admin"),
    ):
        with pytest.raises(error):
            await enters(daemons[mode], *credentials)
    assert await enters(daemons["both"], keys.plc, "admin")


@in_a_loop
async def test_a_session_is_resumed_only_with_credentials(daemons, keys):
    daemon = daemons["trusted"]
    async with connected(daemon, keys.plc) as plc:
        for pair in (None, keys.stranger):
            other = await client_for(daemon.addresses["opcua"], pair)
            await other.connect_sessionless()
            other.uaclient.protocol.authentication_token = plc.client.uaclient.protocol.authentication_token
            with pytest.raises((errors.BadSecurityModeRejected, errors.BadSecurityChecksFailed)):
                await other.uaclient.activate_session(ua.ActivateSessionParameters())
            with pytest.raises(errors.BadSessionNotActivated):
                await Plc(other).read("Ready")
            await other.disconnect_sessionless()
        assert await plc.read("Halted") == [False]


@in_a_loop
async def test_forgotten_connections_and_garbage_do_not_shut_a_plc_out(daemon):
    address = Address.of(daemon.addresses["opcua"], "opcua")
    async with connected(daemon) as plc:
        with ExitStack() as stack:
            idle = [stack.enter_context(socket.create_connection(address, 20)) for _ in range(40)]
            assert idle[0].recv(1) == b""
            idle[-1].sendall(b"GET / HTTP/1.1\r\n\r\n")
            assert await enters(daemon)
            assert (await plc.call("GetStatus"))[0] == 0


@in_a_loop
async def test_a_station_that_hangs_is_not_ready_and_has_no_heartbeat(daemon):
    with daemon.client() as client:
        look = Look(client.status() | {"state": "ready", "ready": True}, None, 0.0)
    command_queue = SimpleNamespace(
        look=look, alive=True, ask=lambda *_, **__: Future(), say=print, clock=time.perf_counter
    )
    async with (
        opcua_link(Address("127.0.0.1", 0), command_queue, StationSettings(format=1)) as address,
        await client_for(address) as client,
    ):
        plc = Plc(client)
        before, ready = await plc.read("Heartbeat", "Ready")
        assert ready
        await plc.until("Heartbeat", before, operator.ne)
        command_queue.alive = False
        stopped = await plc.read("Heartbeat", "Ready", "State")
        with pytest.raises(errors.BadTimeout):
            await plc.call("Halt")
        await asyncio.sleep(0.3)
        assert await plc.read("Heartbeat", "Ready", "State") == stopped == [stopped[0], False, "Error"]


@in_a_loop
async def test_a_port_in_use_and_bad_files_are_named(daemon, keys, tmp_path):
    with daemon.client() as client:
        command_queue = SimpleNamespace(look=Look(client.status(), None, time.perf_counter()), alive=True, say=print)
    write_users(tmp_path / "none.json", {})
    notes = keys.folder / "trusted/notes.txt"
    for cause, security in {
        f"cannot bind OPC UA at {daemon.addresses['opcua']}": {},
        "notes.txt: holds no certificate": {"opcua_trusted": [notes]},
        "gone.der: cannot be read": {"opcua_trusted": [tmp_path / "gone.der"]},
        "opcua_trusted holds no": {"opcua_trusted": [tmp_path]},
        "notes.txt: not a file from": {"opcua_users": notes},
        "none.json: has no user": {"opcua_users": tmp_path / "none.json"},
        "set both": {"opcua_certificate": keys.server[0]},
        "holds no private key": {"opcua_certificate": keys.server[0], "opcua_private_key": notes},
        "plc.pem: is not the key": {"opcua_certificate": keys.server[0], "opcua_private_key": keys.plc[1]},
    }.items():
        settings = StationSettings(format=1, state=tmp_path, security=Security(**security))
        with pytest.raises(InputError, match=cause):
            await opcua_link(Address.of(daemon.addresses["opcua"], "opcua"), command_queue, settings).__aenter__()


def test_the_servers_certificate_is_made_once(keys, tmp_path):
    first, second = (server_identity(Security(opcua_trusted=keys.plc[0]), tmp_path, "127.0.0.1") for _ in range(2))
    assert first.certificate == second.certificate
    assert os.name == "nt" or (tmp_path / PRIVATE_KEY).stat().st_mode & 0o777 == 0o600


def test_the_password_command_sets_and_removes_users(tmp_path, monkeypatch):
    path = tmp_path / "etc/users.json"

    def run(typed, *words):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(typed.encode()), "cp1252"))
        return main(["password", *words, "--file", str(path)])

    assert [run(f"{PASSWORD}\r\n", "plc"), run(PASSWORD, "hmi"), run("\n", "empty")] == [0, 0, 2]
    users = read_users(path)
    assert users["plc"].fits(PASSWORD) and users["plc"].hash != users["hmi"].hash
    assert os.name == "nt" or path.stat().st_mode & 0o777 == 0o600
    assert [run("", "hmi", "--remove") for _ in range(2)] == [0, 2]
    assert read_users(path) == {"plc": users["plc"]}
    later = path.read_text().replace('"format": 1', '"format": 2')
    path.write_text(later)
    assert (run("new", "plc"), path.read_text()) == (2, later)


@in_a_loop
async def test_the_manual_names_every_node_and_argument(daemon):
    page = (Path(__file__).parents[2] / "docs/opcua.md").read_text(encoding="utf-8")
    async with connected(daemon) as plc:
        assert await plc.client.get_namespace_index(NAMESPACE) == 2
        nodes = {each.BrowseName.Name for each in await plc.station.get_children_descriptions()}
    assert nodes == {*VARIABLES, *METHODS}
    arguments = [name for method in METHODS.values() for name in (*method.inputs, *method.outputs)]
    assert [name for name in (NAMESPACE, *nodes, *OUTCOME, *arguments) if f"`{name}`" not in page] == []
