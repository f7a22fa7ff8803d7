"""A GigE Vision camera on a loopback address of its own, with the faults that Aravis's fake one cannot show."""

import os
import socket
import struct
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from edge.links.camera.ring import Ring
from edge.links.camera.source import Source
from tests.links.test_camera_stream import CODES, packets
from tests.waiting import until

ADDRESS = socket.inet_ntoa((127 << 24 | 1 << 23 | os.getpid()).to_bytes(4))
SCENE = np.random.default_rng(0).normal(7400, 3, (48, 64)).astype(np.uint16)
# These lie where FLIR's descriptions have them.
WIDTH, HEIGHT, FORMAT, START, STOP, PACKETS = 0xD300, 0xD304, 0xD308, 0xD314, 0xD318, 0x0D04


def register(name, address, order="Big"):
    place = f"<Address>{address}</Address><Length>4</Length><Endianess>{order}Endian</Endianess>"
    return f'<IntReg Name="{name}">{place}</IntReg>'


def enumeration(name, address, entries, order="Big"):
    listed = "".join(f'<EnumEntry Name="{key}"><Value>{value}</Value></EnumEntry>' for key, value in entries.items())
    value = f"<pValue>{name}Reg</pValue>"
    return f'<Enumeration Name="{name}">{listed}{value}</Enumeration>{register(name + "Reg", address, order)}'


def real(name):
    path = Path(__file__).parents[3] / "shared/data/genicam" / name
    if not path.is_file():
        pytest.skip(f"needs {name}")
    return path.read_bytes()


def description(more="", minor=0, order="Big"):
    nodes = [register("Width", WIDTH, order), register("Height", HEIGHT, order), more]
    nodes.append(enumeration("PixelFormat", FORMAT, CODES, order))
    for name, address in (("AcquisitionStart", START), ("AcquisitionStop", STOP)):
        nodes.append(f'<Command Name="{name}"><pValue>{name}Reg</pValue><CommandValue>1</CommandValue></Command>')
        nodes.append(register(f"{name}Reg", address, order))
    root = f'<RegisterDescription SchemaMajorVersion="1" SchemaMinorVersion="{minor}">'
    return f"{root}{''.join(nodes)}</RegisterDescription>".encode()


class Camera:
    """Its attributes may be set until it runs."""

    def __init__(self, xml=None, vendor="Acme", model="One", **attributes):
        self.scene, self.payload_type, self.path_bytes, self.lost = SCENE, 1, 1500, None
        self.sends_tests, self.writes_memory, self.deaf_at = True, True, None
        self.memory_order, self.refusals, self.more_rows = "big", {}, 0  # refusals: a status by command, for features
        vars(self).update(attributes)
        xml = xml or description()
        self.memory, self.as_memory = bytearray(0x100000) + xml + bytes(4), []
        for address, text in ((0x48, vendor), (0x68, model), (0x200, f"Local:camera.xml;100000;{len(xml):x}")):
            self.memory[address : address + len(text)] = text.encode()
        self[FORMAT], self[PACKETS], self[0x934] = CODES["Mono16"], 1400, 0b110
        self[HEIGHT], self[WIDTH] = self.scene.shape
        self._streaming, self._frames = False, {}

    def __getitem__(self, address):
        return int.from_bytes(self.memory[address : address + 4])

    def __setitem__(self, address, value):
        self.memory[address : address + 4] = value.to_bytes(4)

    def _send(self, packet):
        if len(packet) + 28 <= self.path_bytes:
            self._socket.sendto(packet, (socket.inet_ntoa(self[0xD18].to_bytes(4)), self[0xD00]))

    def _write(self, address, value):
        if address != self.deaf_at:
            self[address] = value
        if address in (START, STOP):
            self._streaming, self._frames = address == START, {}
        if address == PACKETS and value >> 31 and self.sends_tests:
            self._send(bytes((value & 0xFFFF) - 28))

    def _answer(self, request, sender):
        command, _, number, address = struct.unpack_from(">2xHHHI", request)
        status, reply = 0, bytes(4)
        if command == 0x40:
            first, last = struct.unpack_from(">II", request, 12)
            for packet in self._frames[address][first : last + 1]:
                self._send(b"\1\0" + packet[2:])
            return
        feature = 0xD000 <= address < 0x100000
        order = self.memory_order if feature and command in (0x84, 0x86) else "big"
        if feature and command in self.refusals:
            status = self.refusals[command]
        elif command == 0x80:
            reply = self[address].to_bytes(4)
        elif command == 0x84 and order == "little":
            reply = request[8:12] + self[address].to_bytes(4, order)
        elif command == 0x84:
            reply = request[8:12] + self.memory[address : address + int.from_bytes(request[14:16])]
        elif command == 0x86 and not self.writes_memory:
            status = 0x8001
        else:
            self.as_memory += [address] * (command == 0x86)
            self._write(address, int.from_bytes(request[12:16], order))
        self._socket.sendto(struct.pack(">4H", status, command + 1, len(reply), number) + reply, sender)

    def _serve(self, stop):
        while not stop.is_set():
            with suppress(TimeoutError):
                while True:
                    self._answer(*self._socket.recvfrom(999))
            if self._streaming:
                n, step = len(self._frames) + 1, (self[PACKETS] & 0xFFFF) - 36
                form = {"payload_type": self.payload_type, "step": step, "more_rows": self.more_rows}
                self._frames[n] = packets(n, self.scene, self[FORMAT], **form)
                for packet_id, packet in enumerate(self._frames[n]):
                    if packet_id != self.lost:
                        self._send(packet)

    @contextmanager
    def connected(self, **options):
        """The ring that the bridge's source fills from it, and the event that the source sets when it fails."""
        ring, stop, off = Ring(10**7), threading.Event(), threading.Event()
        with socket.socket(type=socket.SOCK_DGRAM) as self._socket:
            self._socket.bind((ADDRESS, 3956))
            self._socket.settimeout(0.005)
            (thread := threading.Thread(target=self._serve, args=[off])).start()
            try:
                with Source(ADDRESS, ring, stop, **options):
                    yield ring, stop
            finally:
                off.set()
                thread.join()

    def filmed(self, **options):
        """The first frame that reaches the ring, and the ring."""
        with self.connected(**options) as (ring, stop):
            until(lambda: ring.streaming or stop.is_set())
            frame = (place := ring.find(0)) and ring.read(place, 0)
        return frame.pixels, ring
