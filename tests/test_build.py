"""A result says which software judged it, and no build reads another's tables or kernels."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edge
from edge.build import build_id, imported_by, source_hash
from tests.parts import filmed, judged

PACKAGE = Path(edge.__file__).parent


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copytree(PACKAGE, tmp_path / "edge", ignore=shutil.ignore_patterns("__pycache__")))


def test_a_result_names_version_and_build():
    result = judged(*filmed()[:2])
    assert (result["software"], result["build"]) == (edge.__version__, build_id())


def test_the_build_is_the_same_in_another_place_and_with_windows_line_ends(copy):
    for path in copy.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert source_hash(copy).startswith(build_id())


def test_every_numerical_module_counts(copy):
    hashes = [source_hash(copy)]
    for package in ("imaging", "acquisition", "detection", "inspection"):
        for path in (copy / package).rglob("*.py"):
            path.write_bytes(path.read_bytes() + b"#")
            hashes.append(source_hash(copy))
    assert len(set(hashes)) == len(hashes) > 50


def test_a_builder_that_moved_and_changed_does_not_get_the_old_table(copy):
    def table(value):
        (copy / "elsewhere").mkdir(exist_ok=True)
        (copy / "elsewhere" / "builder.py").write_text(
            "import dataclasses\n"
            "from edge.acquisition.table_cache import cached\n"
            "Table = dataclasses.make_dataclass('Table', ['values'])\n"
            f"print(cached(Table, 'same inputs', lambda: Table([{value}])).values[0])\n"
        )
        environment = os.environ | {"THERMOSAFT_CACHE": str(copy.parent / "cache"), "PYTHONPATH": str(copy.parent)}
        return int(subprocess.check_output([sys.executable, "-B", copy / "elsewhere" / "builder.py"], env=environment))

    assert [table(1), table(2), table(1)] == [1, 2, 1]
    assert len(list((copy.parent / "cache").iterdir())) == 2


def test_a_kernel_is_compiled_anew_if_and_only_if_a_file_that_it_can_inline_has_changed(copy):
    (copy / "gains.py").write_text("GAIN = 2\n")
    (copy / "imaging" / "inner.py").write_text(
        "from edge import (\n    errors,\n    gains,\n)\n"
        "from edge.imaging.compiled import compiled\n"
        "amplified = compiled(lambda value: gains.GAIN * value)\n"
    )
    (copy / "outer.py").write_text(
        "from edge.imaging.compiled import compiled\n"
        "from edge.imaging.inner import amplified\n"
        "kernel = compiled(lambda value: amplified(value) + 1)\n"
        "print(kernel(10), kernel.stats.cache_hits.total())\n"
    )

    def value_and_hits():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(copy.parent / "cache")}
        return subprocess.check_output([sys.executable, "-Bm", "edge.outer"], cwd=copy.parent, env=environment).split()

    assert value_and_hits() == [b"21", b"0"]
    (copy / "station" / "station.py").write_text("")
    assert value_and_hits() == [b"21", b"1"]
    (copy / "gains.py").write_text("GAIN = 3\n")
    assert value_and_hits() == [b"31", b"0"]


def test_no_import_is_written_in_a_way_that_a_kernels_key_would_miss():
    for source in PACKAGE.rglob("*.py"):
        names = set()
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, source
                names |= {node.module, *(f"{node.module}.{each.name}" for each in node.names)}
            elif isinstance(node, ast.Import):
                names |= {each.name for each in node.names}
        files = {PACKAGE.parent / f"{name.replace('.', '/')}.py" for name in names if name.startswith("edge.")}
        assert set(filter(Path.is_file, files)) <= imported_by(source), source
