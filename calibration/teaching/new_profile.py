"""The taught profile and its files. The profile is replaced last, so it never names a file that is not whole."""

from __future__ import annotations

import datetime
import hashlib
import io
import tomllib
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from calibration.cubes.new_profile import replace_keeping
from calibration.profile_text import editable
from calibration.teaching.good_parts import GoodPart
from edge.detection.taught.reference import TaughtReference
from edge.detection.taught.taught_file import save_reference
from edge.errors import InputError
from edge.files import whole_file
from edge.profiles.loading import load_profile, parse_profile
from edge.profiles.schema import Profile

PAGE_TITLE = "Teaching of "


def page_beside(out: Path) -> Path:
    return out.with_name(f"{out.stem}.taught.html")


def check_targets(out: Path, profile: Profile) -> None:
    """Only a profile of the same name, and the page of a teaching, are ever replaced."""
    page = page_beside(out) if out.name else out
    if not out.parent.is_dir() or any(path.exists() and not path.is_file() for path in (out, page)):
        raise InputError(f"--out {out}: cannot be written; name a file in a folder that exists")
    if out.exists() and out.stat().st_size and _name_in(out) != profile.name:
        raise InputError(f"--out would overwrite {out}, which is no profile named {profile.name!r}")
    if page.exists():
        with page.open("rb") as file:
            if f"<title>{PAGE_TITLE}".encode() not in file.read(1024):
                raise InputError(f"the page would overwrite {page}, which is not from `thermosaft teach`")


def _name_in(path: Path) -> str | None:
    with suppress(InputError):
        return load_profile(path).name
    return None


@dataclass(frozen=True)
class TaughtProfile:
    out: Path
    text: str
    file: Path  # named for what it holds, so that no teaching replaces the file of another
    content: bytes

    @classmethod
    def of(
        cls,
        source: Path,
        out: Path,
        reference: TaughtReference,
        parts: Sequence[GoodPart],
        bad: Sequence[GoodPart] = (),
    ) -> TaughtProfile:
        save_reference(
            reference, [part.packed() for part in parts], buffer := io.BytesIO(), [part.packed() for part in bad]
        )
        content = buffer.getvalue()
        stem = out.stem.encode(errors="replace").decode()
        file = out.with_name(f"{stem}.taught-{hashlib.sha256(content).hexdigest()[:12]}.npz")
        tables, names = editable(source, out), tomlkit.array()
        names.extend(part.name for part in parts)
        tables["measurement"].pop("baseline", None)
        record = {"file": file.name, "date": str(datetime.date.today()), "parts": names.multiline(True)}
        if "taught" in tables:
            tables["taught"].update(record)
            return cls(out, tomlkit.dumps(tables), file, content)
        return cls(out, f"{tomlkit.dumps(tables).rstrip()}\n\n{tomlkit.dumps({'taught': record})}", file, content)

    def profile(self, untaught: Profile) -> Profile:
        """As it will load. `untaught` has found the classifier's file and the old certificate already."""
        parsed = parse_profile(tomllib.loads(self.text), "the taught profile")
        return parsed.model_copy(update={"classifier": untaught.classifier, "calibration": untaught.calibration})

    def write(self, page: str) -> Path | None:
        """Where the profile that was there before is kept, if there was one."""
        if self.file.exists() and self.file.read_bytes() != self.content:
            raise InputError(f"{self.file} is in the way, and is not what its name says; move it")
        with ExitStack() as undo:
            for path, content in ((self.file, self.content), (page_beside(self.out), page.encode())):
                before = path.read_bytes() if path.exists() else None
                _put(path, content)
                undo.callback(_put, path, before)
            tag = hashlib.sha256(self.out.read_bytes()).hexdigest()[:12] if self.out.exists() else ""
            kept = replace_keeping(self.out, self.text, tag)
            undo.pop_all()
        return kept


def _put(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink()
        return
    with whole_file(path) as file:
        file.write(content)
