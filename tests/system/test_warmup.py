import subprocess
import sys
from pathlib import Path

SCRIPT = """
import gc
import thermosaft
from numba.core.dispatcher import Dispatcher
from edge.inspection.warmup import warm_kernels, warm_sparingly
from edge.imaging.repair import departure
from edge.simulation.specimen import Bead
from tests.acquisition import test_belt
from tests.detection.test_surface import HOLES, plate
from tests.detection.test_tomography import BEADS, BLOCK
from tests.teaching.lines import coarse_floor
from tests.parts import PAIR, PLATE, SMALL, changed, filmed, judged

def compiled():
    return {(k.__name__, str(s)) for k in gc.get_objects() if isinstance(k, Dispatcher) for s in k.signatures}

departure._cache.flush()
warm_sparingly("internal", False, False)
assert departure.signatures and not departure.stats.cache_misses, "it was compiled in this process"

parts = [
    (*filmed(PAIR)[:2], changed(SMALL, view={"rows": [3, 40], "mask": [{"columns": [0, 4]}]})),
    (*filmed((Bead(10, 9, 3, 1, 7),))[:2], changed(SMALL, measurement={"early_verdict": True})),
    (*filmed((Bead(6, 0.2, 3),), shape=(1, 70))[:2], SMALL),
    (*filmed(BEADS, BLOCK)[:2], BLOCK),
    (*plate(PLATE, HOLES)[:2], PLATE),
]
carried = test_belt.filmed()
made = coarse_floor().shot(9)
shot = made.frames, made.times_s
warm_kernels({"surface"})
warm = compiled()
assert [judged(*part)["verdict"] for part in parts] == ["fail"] * len(parts)
late = compiled() - warm
warm_kernels({"internal"}, taught=True)
warm = compiled()
assert "pose" in thermosaft.inspect(*shot, "tests/stored/taught-1.toml")
late |= compiled() - warm
warm_kernels({"surface"}, moving=True)
warm = compiled()
assert "motion" in judged(*carried, test_belt.MOVING)
print(sorted(late | compiled() - warm))
"""


def test_no_part_waits_for_a_kernel_to_compile():
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
