"""HDF5 and MATLAB in the shapes that users save them in, and what `info` and `convert` make of them."""

import json
import struct
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy.io import savemat

from edge.cli.main import main
from edge.errors import InputError
from edge.recordings import arrays as pieces
from edge.recordings import hdf5
from edge.recordings.reading import read_recording
from tests.recordings.test_reading import FRAMES, TIME_LAST, TIMES


def cell(values):
    cells = np.empty((1, len(values)), object)
    for n, value in enumerate(values):
        cells[0, n] = value
    return cells


def save73(path, variables):
    """As MathWorks describes v7.3: a text header, reversed axes, groups for structs, references for cells."""

    def put(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            inner.attrs["MATLAB_class"] = np.bytes_("struct")
            for key, each in value.items():
                put(inner, key, each)
            return inner
        if isinstance(value, str):
            node = group.create_dataset(name, data=np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None])
            node.attrs["MATLAB_class"] = np.bytes_("char")
            return node
        value = np.atleast_2d(value)
        if value.dtype.names:
            return put(group, name, {field: value[field] for field in value.dtype.names})
        if value.dtype != object:
            return group.create_dataset(name, data=value.T, compression="gzip")
        held = group.file.require_group("#refs#")
        references = [put(held, f"{name}-{id(value)}-{n}", each).ref for n, each in enumerate(value.ravel())]
        return group.create_dataset(name, data=np.reshape(references, value.shape[::-1]), dtype=h5py.ref_dtype)

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


MOVIE = np.array([[(frame, t) for frame, t in zip(FRAMES, TIMES, strict=True)]], [("cdata", object), ("t", object)])


@pytest.mark.parametrize("save", [savemat, save73])
@pytest.mark.parametrize(
    "variables",
    [
        {"Temp": TIME_LAST, "time": TIMES, "note": "run 1"},
        {"run": {"camera": {"T": TIME_LAST, "t": TIMES}, "note": "x"}, "other": {"t": TIMES + 1}},
        {"images": cell(FRAMES), "t": TIMES},
        {"run": {"images": cell(FRAMES), "times": TIMES}},
        {"mixed": cell(["title", TIME_LAST]), "t": TIMES},
        {"movie": MOVIE},
    ],
    ids=["plain", "struct", "cell", "cell in a struct", "array in a cell", "row of structs"],
)
def test_matlab_frames_are_found_wherever_they_lie(tmp_path, save, variables):
    save(tmp_path / "a.mat", variables)
    recording = read_recording(tmp_path / "a.mat")
    assert np.array_equal(list(recording.frames), FRAMES) and np.array_equal(recording.times_s, TIMES)


@given(
    arrays.arrays(
        arrays.integer_dtypes(endianness="=") | arrays.floating_dtypes(sizes=[32, 64], endianness="="),
        arrays.array_shapes(min_dims=3, max_dims=3),
        elements=st.integers(0, 100),
    ),
    st.booleans(),
    st.permutations("tyx"),
)
def test_any_matlab_array_reads_back_in_any_order(tmp_path_factory, array, packed, axes):
    path = tmp_path_factory.getbasetemp() / "any.mat"
    savemat(path, {"before": "text", "a": array, "after": 1}, do_compression=packed)
    read = np.array(list(read_recording(path, axes="".join(axes)).frames))
    assert np.array_equal(read, array.transpose([axes.index(axis) for axis in "tyx"])) and read.dtype == array.dtype


@given(st.booleans(), st.data())
def test_a_cut_matlab_file_is_never_read_short(tmp_path_factory, packed, data):
    path = tmp_path_factory.getbasetemp() / "cut.mat"
    savemat(path, {"a": TIME_LAST}, do_compression=packed)
    path.write_bytes(path.read_bytes()[: data.draw(st.integers(0, path.stat().st_size - 9))])
    with pytest.raises(InputError):
        list(read_recording(path).frames)


def write(path, name="camera/sequence", data=FRAMES, others=(), labels=(), **attributes):
    with h5py.File(path, "w") as file:
        file[name] = data
        file[name].attrs.update(attributes)
        for axis, label in zip(file[name].dims, labels, strict=False):
            axis.label = label
        for key, (values, unit) in dict(others).items():
            file[key] = values
            file[key].attrs["units"] = unit
    return path


def test_hdf5_is_believed_on_axes_units_and_times(tmp_path):
    others = {"camera/time": (TIMES * 1000, "ms"), "plc/time": (TIMES + 5, "s")}
    path = write(
        tmp_path / "a",
        data=TIME_LAST,
        others=others,
        labels=("rows", "columns", "time"),
        units="degC",
        scale_factor=0.01,
    )
    recording = read_recording(path)
    np.testing.assert_allclose(list(recording.frames), FRAMES * 0.01 + 273.15, atol=1e-3)
    assert (recording.unit, recording.times_s.tolist()) == ("K", TIMES.tolist())


def test_hdf5_that_holds_less_than_it_claims_or_points_elsewhere_is_refused(tmp_path):
    for options, cause in (
        ({"shape": (10**6, 9999, 9999), "chunks": (1, 99, 99)}, "ever written"),
        ({"shape": (5, 3, 4), "external": [(str(tmp_path / "other"), 0, 120)]}, "other files"),
    ):
        with h5py.File(tmp_path / "a", "w") as file:
            file.create_dataset("frames", dtype="u2", **options)
        with pytest.raises(InputError, match=cause):
            read_recording(tmp_path / "a")


WRITERS = {
    "npy": np.save,
    "npz": lambda path, frames: np.savez_compressed(path, frames=frames),
    "h5": lambda path, frames: write(path, data=frames),
    "mat": lambda path, frames: savemat(path, {"a": np.moveaxis(frames, 0, 2)}, do_compression=True),
    "v73": lambda path, frames: save73(path, {"a": np.moveaxis(frames, 0, 2)}),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_recording_is_read_in_pieces(tmp_path, monkeypatch, kind):
    for module, size in ((pieces, "PIECE_BYTES"), (hdf5, "PIECE_BYTES"), (hdf5, "_LARGEST_PIECE_BYTES")):
        monkeypatch.setattr(module, size, 4 * FRAMES[0].nbytes)
    frames = np.tile(FRAMES, (9, 1, 1))
    WRITERS[kind](tmp_path / f"a.{kind}", frames)
    read = list(read_recording(tmp_path / f"a.{kind}").frames)
    owners = {id(frame.base) for frame in read}
    assert np.array_equal(read, frames) and len(owners) > 10


def test_info_and_convert_keep_all_that_a_file_says(tmp_path, capsys):
    np.savez(tmp_path / "a.npz", frames=FRAMES, times=TIMES, kelvin_per_count=0.04, truth_mm=np.ones((1, 3)))
    write(tmp_path / "b.h5", data=FRAMES / 100, unit="°C", fps=50)
    for name in ("a.npz", "b.h5"):
        assert main(["convert", str(tmp_path / name), str(tmp_path / f"{name}.out")]) == 0
        capsys.readouterr()
        assert [main(["info", str(tmp_path / each), "--json"]) for each in (name, f"{name}.out")] == [0, 0]
        before, after = (json.loads(line) | {"facts": None} for line in capsys.readouterr().out.splitlines())
        assert before == after and [before[key] for key in ("frames", "rows", "columns")] == [5, 3, 4]
    assert (after["unit"], after["frame_rate_hz"], after["first_s"]) == ("K", 50, None)
    assert after["max"] == pytest.approx(FRAMES.max() / 100 + 273.15)
    assert (
        main(["convert", str(tmp_path / "a.npz"), str(tmp_path / "b.h5")]) == 2
        and "is there already" in capsys.readouterr().err
    )


@pytest.mark.parametrize("keys", [{"times": TIMES, "kelvin_per_count": 0.04, "truth_mm": np.ones((1, 3))}, {"fps": 50}])
@pytest.mark.parametrize("options", [[], ["--frame-range", "2:"]])
def test_convert_writes_the_same_recording_as_npz_which_numpy_opens(tmp_path, keys, options):
    write(tmp_path / "b.h5", data=FRAMES / 100, unit="°C", fps=50)
    np.savez(tmp_path / "a.npz", frames=FRAMES.astype(">u2"), **keys)
    for name in ("a.npz", "b.h5"):
        outs = [tmp_path / f"{name}.{suffix}" for suffix in ("h5", "npz")]
        assert [main(["convert", str(tmp_path / name), str(out), *options]) for out in outs] == [0, 0]
        as_hdf5, as_npz = (vars(read_recording(out)) | {"facts": None} for out in outs)
        frames = list(as_hdf5.pop("frames"))
        with np.load(outs[1]) as archive:
            assert np.array_equal(archive["frames"], frames) and np.array_equal(list(as_npz.pop("frames")), frames)
        np.testing.assert_equal(as_npz, as_hdf5)


def element(kind, *parts):
    data = b"".join(parts)
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(kind, shape, name, *parts):
    dims = element(5, np.array(shape, "<i4").tobytes()) if shape else b""
    return element(14, element(6, struct.pack("<II", kind, 0)), dims, element(1, name), *parts)


def matlab_object(name, kind):
    handle = matrix(13, (6, 1), b"", element(6, np.array([0xDD000000, 2, 1, 1, 1, 1], "<u4").tobytes()))
    return matrix(17, None, name, element(1, b"MCOS"), element(1, kind), handle)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("in_struct", [False, True])
def test_matlab_s_strings_dates_and_tables_are_passed_over(tmp_path, caplog, packed, in_struct):
    frames = matrix(11, TIME_LAST.shape, b"" if in_struct else b"T", element(4, TIME_LAST.tobytes("F")))
    variables = [frames, matlab_object(b"" if in_struct else b"time", b"duration")]
    if in_struct:
        fields = element(5, struct.pack("<i", 8)), element(1, b"T".ljust(8, b"\0"), b"time".ljust(8, b"\0"))
        variables = [matrix(2, (1, 1), b"run", *fields, *variables)]
    contents = matrix(9, (1, 5), b"", element(2, bytes(5)))
    variables = [matlab_object(b"who", b"string"), matlab_object(b"log", b"table"), *variables, contents]
    if packed:
        variables = [struct.pack("<II", 15, len(each)) + each for each in map(zlib.compress, variables)]
    (tmp_path / "a.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + b"".join(variables))
    assert np.array_equal(list(read_recording(tmp_path / "a.mat").frames), FRAMES)
    assert len(caplog.messages) == 1 and "time is a MATLAB object" in caplog.text


@pytest.mark.parametrize("save", [savemat, save73])
def test_pythermondt_s_matlab_files_are_read_through_their_table(tmp_path, save):
    table, excitation = 290 + (np.arange(65_536) / 10_000) ** 2, np.array([0.0, 1, 1, 0, 0])
    result = {"Tdata": TIME_LAST, "LookUpTable": table, "Time": TIMES + 7, "ExcitationSignal": excitation}
    save(tmp_path / "a.mat", {"SimResult": result})
    recording = read_recording(tmp_path / "a.mat")
    np.testing.assert_allclose(list(recording.frames), 290 + (FRAMES / 10_000) ** 2, atol=1e-4)
    assert recording.unit == "K" and np.allclose(recording.times_s, TIMES)


@pytest.mark.parametrize("chunks", [None, (1, 4, 300)])
def test_hdf5_with_time_last_is_gone_through_a_few_times_however_long(tmp_path, monkeypatch, chunks):
    monkeypatch.setattr(hdf5, "PIECE_BYTES", 4 * FRAMES[0].nbytes)
    stored = np.tile(TIME_LAST, 60)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        array = hdf5.array_of(tmp_path / "a.h5", file.create_dataset("frames", data=stored, chunks=chunks))
    read = list(array.pieces(2))
    assert len(read) == 6 and np.array_equal(np.concatenate(read, 2), stored)
