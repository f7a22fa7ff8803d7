"""One frame as a grey PGM or PNG picture, with its counts as they are stored."""

from __future__ import annotations

import codecs
import io
import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.errors import InputError
from edge.recordings import pgm
from edge.recordings.flir_records import looks_swapped
from edge.recordings.recording import check_size

_PNG, _GREY = b"\x89PNG\r\n\x1a\n", 0
_HEAD_BYTES = 1 << 16
_MOST_BYTES = 1 << 29  # 64 million pixels as text
_EXPORT = "export grey pictures of 16-bit counts"


@dataclass(frozen=True)
class Picture:
    kind: str
    pixels: np.ndarray  # uint8 or uint16 [row, column], in the byte order of the format's standard
    most: int = 65_535  # the largest value that its header allows
    is_text: bool = False

    def has_low_byte_first(self) -> bool:
        """Against both standards, as from programs that write a camera's memory out as it lies."""
        if self.is_text or self.pixels.itemsize == 1:
            return False
        fits, swapped_fits = (each.max() <= self.most for each in (self.pixels, self.pixels.byteswap()))
        if fits != swapped_fits:
            return bool(swapped_fits)
        # Grey levels of 8 bits that were shifted into the high byte also look smoother when swapped.
        return bool(looks_swapped(self.pixels) and (self.pixels & 255).any())

    def counts(self, low_byte_first: bool) -> np.ndarray:
        counts = self.pixels.byteswap() if low_byte_first and not self.is_text else self.pixels
        pgm.check_range(counts, self.most)
        return counts


def _as_ascii(data: bytes) -> bytes:
    """An editor may save a plain PGM with a byte-order mark, or as UTF-16."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode().lstrip()
    return data.removeprefix(codecs.BOM_UTF8).lstrip()


def _bits(data: bytes) -> int:
    """Of a pixel, by the file's first bytes. Whatever is no grey picture of 8 or 16 bits is refused."""
    if data.startswith(_PNG) and len(data) >= 26:
        bits, colours = data[24:26]
        if colours != _GREY:
            raise InputError(f"a picture with colours or transparency, which holds no temperatures; {_EXPORT}")
        if bits < 8:
            raise InputError(f"a picture of only {2**bits} grey levels, which holds no temperatures; {_EXPORT}")
        return bits
    if re.match(rb"P[1346]\s", data):
        raise InputError(f"a colour or black-and-white picture, which holds no temperatures; {_EXPORT}")
    if not data.startswith((b"P2", b"P5")):
        raise InputError("it does not begin as a PGM or PNG picture does" if data else "the file is empty")
    return 8 * pgm.header_of(data).dtype.itemsize


def grey_bits(path: Path) -> int:
    """8 or 16, or 0 for any other file."""
    try:
        with path.open("rb") as file:
            return _bits(_as_ascii(file.read(_HEAD_BYTES)))
    except (InputError, OSError):
        return 0


def _png(data: bytes, bits: int) -> Picture:
    from PIL.PngImagePlugin import PngImageFile

    columns, rows = struct.unpack_from(">II", data, 16)
    check_size(1, rows, columns)
    try:
        PngImageFile(io.BytesIO(data)).verify()  # decoding alone skips the checksums
        pixels = np.asarray(image := PngImageFile(io.BytesIO(data)))
    except (OSError, SyntaxError) as error:
        raise InputError(f"damaged or cut off: {error}") from None
    if image.n_frames > 1:
        raise InputError("it is an animation, where a folder has one frame a file")
    return Picture("PNG", pixels.astype(np.uint8 if bits == 8 else np.uint16))


def read_picture(path: Path) -> Picture:
    if (size := path.stat().st_size) > _MOST_BYTES:
        raise InputError(f"it has {size} bytes, which is too many for one frame; allowed: {_MOST_BYTES}")
    bits = _bits(data := _as_ascii(path.read_bytes()))
    if data.startswith(_PNG):
        return _png(data, bits)
    header = pgm.header_of(data)
    return Picture("PGM", pgm.pixels_of(data, header), header.most, header.plain)
