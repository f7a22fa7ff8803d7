"""The real daemon, whose verdicts wait for as long as a file is there. No slowness of the PC makes a part invalid."""

from edge.links.local_daemon import LocalDaemon

HELD = """
import math, pathlib, sys, time
from edge.cli.main import main
from edge.inspection.measurement import Measurement
from edge.station import command_queue, time_zero, worker

def finish(self, finish=Measurement.finish):
    while self.part and pathlib.Path({hold!r}).exists():
        time.sleep(0.002)
    return finish(self)

Measurement.finish, time_zero.tolerated_s = finish, lambda _: math.inf
worker.STALLED_S = command_queue.STALLED_S = 600
sys.exit(main(sys.argv[1:]))
"""


class HeldDaemon(LocalDaemon):
    def _spawn(self):
        self.hold = self.log.with_name("hold")
        self._words[2:4] = "-c", HELD.format(hold=str(self.hold))
        super()._spawn()
