"""Aravis's fake camera, the bridge, the daemon and a Modbus master, in a network namespace that has only `lo`.

The tests stay outside it, and reach the daemon through sockets in the file system.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
import zmq

from edge.links.client import Client
from edge.links.modbus.registers import CONTROL_AT, INPUTS_AT, OUTPUTS, Control, Status
from tests.parts import write_profile
from tests.waiting import START_S, until

FAKE = "arv-fake-gv-camera-0.8"
THERMOSAFT = [sys.executable, "-P", "-m", "edge.cli"]
PORT = "5020"


@contextmanager
def process(words, **pipes):
    with subprocess.Popen(words, text=True, **pipes) as child:
        try:
            yield child
        finally:
            child.kill()


@contextmanager
def namespace():
    """The words that run a command in it."""
    if missing := [tool for tool in (FAKE, "mbpoll", "unshare", "nsenter", "ip") if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(missing)}")
    root = os.geteuid() == 0
    words = ["unshare", "-n" if root else "-rn", "sh", "-c", "ip link set lo up && echo up && exec cat"]
    with process(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as holder:
        if (said := holder.stdout.readline().strip()) != "up":
            pytest.skip(f"needs a network namespace: {said}")
        yield ["nsenter", "-t", str(holder.pid), "-n", *([] if root else ["-U", "--preserve-credentials"])]


class Line:
    def __init__(self, inside, folder):
        self.inside, self.folder = inside, folder
        self.at = {name: f"ipc://{folder}/{name}" for name in ("frames", "events", "commands", "tap")}
        self.client = Client(self.at["frames"], self.at["events"], self.at["commands"])
        self.sent = []  # by the bridge: each header, with its `arrived_s` and its `pixels`

    def endpoints(self, frames):
        return ["--frames", self.at[frames], "--events", self.at["events"], "--commands", self.at["commands"]]

    def tap(self, stop):
        with zmq.Context() as context, context.socket(zmq.PULL) as pull, context.socket(zmq.PUSH) as push:
            push.linger = 0
            pull.bind(self.at["tap"])
            push.connect(self.at["frames"])
            while not stop.is_set():
                if pull.poll(50):
                    message, now_s = pull.recv_multipart(), time.perf_counter()
                    pixels = np.frombuffer(message[1], "<u2") if message[1:] else None
                    self.sent.append(json.loads(message[0]) | {"arrived_s": now_s, "pixels": pixels})
                    push.send_multipart(message)

    def camera(self, *options):
        return process([*self.inside, FAKE, "-i", "127.0.0.1", *options], stdout=subprocess.DEVNULL)

    def bridge(self, *options):
        words = [*self.inside, *THERMOSAFT, "camera", "127.0.0.1", *self.endpoints("tap"), *options]
        return process(words, stderr=subprocess.PIPE)

    def modbus(self, address, *values, count=None):
        words = ["mbpoll", "-1", "-0", "-o", "10", "-p", PORT, "-r", str(address), *["-c", str(count)] * bool(count)]
        said = subprocess.check_output([*self.inside, *words, "127.0.0.1", *map(str, values)], text=True)
        return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", said, re.MULTILINE)]

    def outputs(self):
        return self.modbus(0, count=OUTPUTS)

    def bits(self):
        return Status(self.outputs()[2])

    def trigger(self, part):
        """Gives two times between which the trigger reached the station."""
        self.sent.clear()
        self.modbus(CONTROL_AT, 0)
        self.modbus(INPUTS_AT + 8, *np.frombuffer(part.encode().ljust(40, b"\0"), ">u2"))
        until(lambda: Status.READY in self.bits())
        before_s = time.perf_counter()
        self.modbus(CONTROL_AT, int(Control.TRIGGER))
        until(lambda: Status.TRIGGER_ACCEPTED in self.bits())
        return before_s, time.perf_counter()

    def result(self):
        """As the PLC reads and acknowledges it: its part and verdict's number; and the journal's."""
        until(lambda: Status.RESULT_VALID in self.bits())
        outputs = self.outputs()
        self.modbus(INPUTS_AT + 2, *outputs[12:14])
        until(lambda: Status.RESULT_VALID not in self.bits())
        [stored] = self.client.command("results", after=outputs[13] - 1)["results"]
        return np.array(outputs[24:44], ">u2").tobytes().strip(b"\0").decode(), outputs[14], stored

    def frames(self):
        return [message for message in self.sent if message["type"] == "frame"]


@contextmanager
def running_line(profile):
    with ExitStack() as stack:
        inside = stack.enter_context(namespace())
        folder = Path(stack.enter_context(TemporaryDirectory()))  # pytest's own paths are too long for a socket
        line, stop = Line(inside, folder), threading.Event()
        stack.enter_context(line.client)
        words = ["serve", "--profile", str(write_profile(folder / "p.toml", profile)), "--state", str(folder / "state")]
        words += [*line.endpoints("frames"), "--modbus", f"127.0.0.1:{PORT}"]
        stack.enter_context(process([*inside, *THERMOSAFT, *words], stdout=subprocess.DEVNULL))
        (tap := threading.Thread(target=line.tap, args=[stop])).start()
        stack.callback(tap.join)
        stack.callback(stop.set)
        line.client.wait_ready(START_S)
        yield line
