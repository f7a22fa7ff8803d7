"""One grey picture in Netpbm's PGM, binary (P5) or plain (P2).

Pillow stretches the values to the full range unless the stated maximum is 255 or 65535, which would spoil the counts.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from edge.errors import InputError
from edge.recordings.recording import check_size

_COMMENT = rb"#[^\r\n]*+"
_GAP = rb"(?:\s|" + _COMMENT + rb")++"
_HEADER = re.compile(rb"P([25])" + (_GAP + rb"(\d{1,9})") * 3 + rb"(?:" + _COMMENT + rb")?\s")
_SEVERAL = "it holds several pictures, where a folder has one a file; split it, as with pamsplit"


class Header(NamedTuple):
    plain: bool
    rows: int
    columns: int
    most: int  # the largest value that a pixel may have
    end: int  # where the pixels begin

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.most < 256 else np.uint16)


def header_of(data: bytes) -> Header:
    if not (found := _HEADER.match(data)):
        raise InputError("its PGM header is damaged: P2 or P5 must be followed by width, height and largest value")
    kind, columns, rows, most = map(int, found.groups())
    check_size(1, rows, columns)
    if not 0 < most <= 65_535:
        raise InputError(f"its header gives {most} as the largest value; allowed: 1 to 65535")
    return Header(kind == 2, rows, columns, most, found.end())


def _plain(data: bytes, header: Header) -> np.ndarray:
    text = re.sub(_COMMENT, b"", data[header.end :]).rstrip(b"\x1a")
    if wrong := re.search(rb"[^\d\s]\S{0,19}", text):
        if wrong[0] in (b"P2", b"P5"):
            raise InputError(_SEVERAL)
        raise InputError(f"its pixels must be whole numbers from 0, and it has {wrong[0].decode(errors='replace')!r}")
    words = text.split()
    if len(words) != header.rows * header.columns:
        raise InputError(f"it has {len(words)} values, and its header says {header.rows} rows of {header.columns}")
    values = np.array(words, float)
    check_range(values, header.most)
    return values.astype(header.dtype)


def _binary(data: bytes, header: Header) -> np.ndarray:
    count, start = header.rows * header.columns, header.end
    size = count * header.dtype.itemsize
    # Windows programs end the header's lines with two bytes, where the format allows the last line only one.
    if data[start - 1 : start + 1] == b"\r\n" and (len(data) - start > size or b"\r\n" in data[:start]):
        start += 1
    rest = data[start + size :].strip()
    if rest.startswith((b"P2", b"P5")):
        raise InputError(_SEVERAL)
    if rest or len(data) - start < size:
        raise InputError(
            f"it is {'damaged' if rest else 'cut off'}: it has {len(data) - start} bytes of pixels, "
            f"and {header.rows} rows of {header.columns} take {size}"
        )
    return np.frombuffer(data, header.dtype.newbyteorder(">"), count, start).astype(header.dtype)


def pixels_of(data: bytes, header: Header) -> np.ndarray:
    """[row, column]. The range of binary pixels is left to be checked once their byte order is known."""
    return (_plain if header.plain else _binary)(data, header).reshape(header.rows, header.columns)


def check_range(pixels: np.ndarray, most: int) -> None:
    if pixels.max() > most:
        raise InputError(f"a pixel is {pixels.max():.0f}, and its header gives {most} as the largest value")
