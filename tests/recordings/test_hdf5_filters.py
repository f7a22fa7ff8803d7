"""HDF5 whose compression is a plug-in."""

import json
import subprocess
import sys

import h5py
import hdf5plugin
import numpy as np
import pytest

from edge.errors import InputError
from edge.recordings.reading import read_recording

FRAMES = (14_000 + np.arange(4 * 24 * 32).reshape(4, 24, 32) // 7).astype(np.uint16)
UNKNOWN = 400  # a number that is kept for tests


def info(path, before=""):
    """In a process of its own, where no filter is registered yet."""
    code = f"import sys; {before}from edge.cli.main import main; sys.exit(main(['info', sys.argv[1], '--json']))"
    return subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)


def test_a_plug_in_is_loaded_or_else_named_with_the_remedy(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("frames", data=FRAMES, **hdf5plugin.Blosc())
    assert json.loads(info(path).stdout)["max"] == FRAMES.max()
    refused = info(path, "sys.modules['hdf5plugin'] = None; ")
    assert refused.returncode == 2 and "damaged" not in refused.stderr
    assert "Blosc (filter 32001)" in refused.stderr and "pip install hdf5plugin" in refused.stderr


def with_unknown_filter(path, name, skipped):
    with h5py.File(path, "w") as file:
        for key, values in {"frames": FRAMES, "times": np.arange(4.0)}.items():
            options = {"compression": UNKNOWN, "allow_unknown_filter": True} if key == name else {}
            stored = file.create_dataset(key, values.shape, values.dtype, chunks=values.shape, **options)
            stored.id.write_direct_chunk((0,) * values.ndim, values.tobytes(), filter_mask=int(skipped))
    return path


@pytest.mark.parametrize("name", ["frames", "times"])
def test_an_unknown_filter_is_named_only_if_it_was_used(tmp_path, name):
    with pytest.raises(InputError, match=rf"h5: {name} is compressed with .*filter {UNKNOWN}.*HDF5_PLUGIN_PATH"):
        read_recording(with_unknown_filter(tmp_path / "a.h5", name, skipped=False))
    recording = read_recording(with_unknown_filter(tmp_path / "b.h5", name, skipped=True))
    np.testing.assert_array_equal(list(recording.frames), FRAMES)


def test_a_lossy_filter_brings_a_warning(tmp_path, caplog):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("frames", data=FRAMES / 50, **hdf5plugin.Zfp(accuracy=0.1))
    np.testing.assert_allclose(list(read_recording(tmp_path / "a.h5").frames), FRAMES / 50, atol=0.1)
    assert "ZFP, which can be lossy" in caplog.text
