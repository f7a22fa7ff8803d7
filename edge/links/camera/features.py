"""A camera's features by name, through its GenICam description. Only what setting and commanding need."""

from __future__ import annotations

import copy
import difflib
import io
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, Self
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from pyGigEVision import GVCPError

from edge.errors import InputError
from edge.links.camera.control import BUSY, NO_ANSWER
from edge.links.camera.formula import CONSTANTS, Number, evaluate, number
from edge.links.camera.port import Access, Memory, Port

_URLS = (0x0200, 0x0400)
_FEATURES = ("Integer", "Float", "Boolean", "Enumeration", "Command")
_BIT_FIELDS = ("MaskedIntReg", "StructEntry")
_REGISTERS = ("IntReg", "FloatReg", *_BIT_FIELDS)
_CONVERTERS = ("Converter", "IntConverter")
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def fetch_description(memory: Memory) -> bytes:
    """The XML. pyGigEVision has its own fetch, which takes a hexadecimal address without letters for decimal."""
    urls = []
    for register in _URLS:
        try:
            urls.append(memory.read_mem(register, 512).partition(b"\0")[0].decode(errors="replace"))
            description = _fetch(memory, urls[-1])
            ElementTree.fromstring(description)
            return description
        except (ValueError, StopIteration, struct.error, zipfile.BadZipFile, zlib.error, ElementTree.ParseError):
            pass
        except GVCPError as error:
            if error.status in (NO_ANSWER, BUSY):
                raise
    places = " or ".join(repr(url) for url in urls if url) or "either of its URLs"
    raise InputError(f"the camera holds no readable GenICam description at {places}")


def _fetch(memory: Memory, url: str) -> bytes:
    name, address, size = url.partition("?")[0].split(";")
    data = memory.read_mem(int(address, 16), int(size, 16))
    if not name.lower().endswith(".zip"):
        return data.rstrip(b"\0")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return archive.read(next(each for each in archive.namelist() if each.lower().endswith(".xml")))


class Features:
    """What cannot be done as asked raises `InputError`; nothing is written on a guess."""

    def __init__(self, description: bytes, memory: Memory) -> None:
        try:
            root = ElementTree.fromstring(description)
        except ElementTree.ParseError as error:
            raise InputError(f"the camera's GenICam description cannot be read: {error}") from None
        for element in root.iter():
            element.tag, element.text = element.tag.rpartition("}")[2], (element.text or "").strip()
        for register in root.iter("StructReg"):
            shared = [child for child in register if child.tag != "StructEntry"]
            for entry in register.findall("StructEntry"):
                entry.extend(shared)  # after its own children, which therefore win
        # From schema 1.1 on, a register is bytes in memory; before, it is a number.
        schema = [root.get(f"Schema{part}Version", "") for part in ("Major", "Minor")]
        as_memory = [int(part) if part.isdecimal() else 0 for part in schema] >= [1, 1]
        self._port = Port(memory, (Access.MEMORY if as_memory else Access.REGISTER,))
        self._nodes = {
            node.attrib["Name"]: node
            for node in root.iter()
            if "Name" in node.attrib and len(node) and node.tag != "EnumEntry"
        }
        self._held: dict[Element, Number] = {}  # selectors and the like, which live in the host

    def __contains__(self, name: str) -> bool:
        return name in self._nodes

    @property
    def accesses(self) -> tuple[Access, ...]:
        """By which the registers are reached: the schema's, unless `through` chose others."""
        return self._port.accesses

    def through(self, *accesses: Access) -> Self:
        """The same features, reached by these accesses."""
        features = copy.copy(self)
        features._port = Port(self._port.memory, accesses)
        return features

    def set(self, name: str, word: str) -> None:
        with self._using(name) as node:
            self._write(node, self._parse(node, word))

    def get(self, name: str) -> Number:
        with self._using(name) as node:
            return self._read(node)

    def check_command(self, name: str) -> None:
        with self._using(name) as node:
            if node.tag != "Command":
                raise ValueError("it is no command")

    def execute(self, name: str) -> None:
        self.check_command(name)
        with self._using(name) as node:
            self._write(node, self._property(node, "CommandValue"))

    def choices(self, name: str) -> dict[str, Number]:
        """An enumeration's values by name; none for any other feature, or an absent one."""
        entries = self._nodes[name].findall("EnumEntry") if name in self else []
        return {entry.attrib["Name"]: self._property(entry, "Value") for entry in entries}

    def choice(self, name: str) -> str | None:
        """The entry that an enumeration is at; None for any other feature, or an absent one."""
        choices = self.choices(name)
        value = self.get(name) if choices else None
        return next((word for word in choices if choices[word] == value), None)

    @contextmanager
    def _using(self, name: str) -> Iterator[Element]:
        if name not in self:
            near = difflib.get_close_matches(name, [n for n, node in self._nodes.items() if node.tag in _FEATURES])
            raise InputError(f"the camera has no feature {name}" + (f"; it has {', '.join(near)}" if near else ""))
        try:
            yield self._nodes[name]
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise InputError(f"the camera's feature {name}: {error}") from None

    def _parse(self, node: Element, word: str) -> Number:
        if node.tag == "Command":
            raise ValueError("it is a command, and takes no value")
        if node.tag == "Enumeration":
            if word not in (choices := self.choices(node.attrib["Name"])):
                raise ValueError(f"{word!r} is none of {', '.join(choices)}")
            return choices[word]
        if node.tag == "Boolean":
            if (truth := _TRUTHS.get(word.lower())) is None:
                raise ValueError(f"{word!r} is neither true nor false")
            return self._property(node, "OnValue", 1) if truth else self._property(node, "OffValue", 0)
        if node.tag not in (*_FEATURES, *_REGISTERS, *_CONVERTERS):
            raise ValueError(f"a {node.tag} cannot be set")
        whole = node.tag not in ("Float", "FloatReg", "Converter")
        try:
            value = number(word)
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or (whole and value != int(value)):
            raise ValueError(f"{word!r} is not a {'whole ' * whole}number")
        return value

    def _node(self, name: str | None) -> Element:
        if name not in self._nodes:
            raise ValueError(f"it refers to {name}, which is not described")
        return self._nodes[name]

    def _property(self, node: Element, tag: str, default: Number | None = None) -> Number:
        """A description gives a property as a number, or under `p` and its tag as the node that has it."""
        if text := node.findtext(tag):
            return number(text)
        if name := node.findtext(f"p{tag}"):
            return self._read(self._node(name))
        if default is None:
            raise ValueError(f"a {node.tag} without a {tag} is not supported")
        return default

    def _formula(self, node: Element, tag: str, **given: Number) -> Number:
        def variable(name: str) -> Number:
            if name in given:
                return given[name]
            for child in node:
                if child.get("Name") == name:
                    return self._read(self._node(child.text)) if child.tag == "pVariable" else run(child.text)
            if name in CONSTANTS:
                return CONSTANTS[name]
            raise ValueError(f"its formula uses {name}, which is not supported")

        def run(formula: str | None) -> Number:
            return evaluate(formula or "", variable, whole=node.tag.startswith("Int"))

        return run(node.findtext(tag))

    def _read(self, node: Element) -> Number:
        if node in self._held:
            return self._held[node]
        if node.tag in _REGISTERS:
            data = self._load(node)
            if node.tag == "FloatReg":
                return float(struct.unpack(_float_format(node, len(data)), data)[0])
            shift, width = _field(node, len(data))
            value = int.from_bytes(data, _order(node)) >> shift & (1 << width) - 1
            return value - (1 << width) if _signed(node) and value >> width - 1 else value
        if node.tag in ("SwissKnife", "IntSwissKnife"):
            return self._formula(node, "Formula")
        if node.tag in _CONVERTERS:
            return self._formula(node, "FormulaFrom", TO=self._property(node, "Value"))
        if (entry := self._indexed(node)) is not None:
            if entry.tag.startswith("p"):
                return self._read(self._node(entry.text))
            return self._held.get(entry, number(entry.text or ""))
        value_read = self._property(node, "Value")
        return int(value_read == self._property(node, "OnValue", 1)) if node.tag == "Boolean" else value_read

    def _indexed(self, node: Element) -> Element | None:
        """Of a feature that has a value for each setting of a selector: the child that has or names it now."""
        if not (selector := node.findtext("pIndex")):
            return None
        index = self._read(self._node(selector))
        for child in node:
            if child.tag in ("ValueIndexed", "pValueIndexed") and number(child.get("Index", "")) == index:
                return child
        for child in node:
            if child.tag in ("ValueDefault", "pValueDefault"):
                return child
        raise ValueError(f"it has no value while {selector} is {index}")

    def _write(self, node: Element, value: Number) -> None:
        if "RO" in (node.findtext("AccessMode"), node.findtext("ImposedAccessMode")):
            raise ValueError("it can only be read")
        if node.tag == "Integer":
            value = round(value)
        least, most = self._property(node, "Min", -math.inf), self._property(node, "Max", math.inf)
        if not least <= value <= most:
            raise ValueError(f"{node.get('Name')} would be {value:g}, outside {least:g} to {most:g}")
        if node.tag in _REGISTERS:
            self._store(node, value)
        elif node.tag in _CONVERTERS:
            self._write(self._node(node.findtext("pValue")), self._formula(node, "FormulaTo", FROM=value))
        elif (entry := self._indexed(node)) is not None:
            if entry.tag.startswith("p"):
                self._write(self._node(entry.text), value)
            else:
                self._held[entry] = value
        elif names := [child.text for child in node if child.tag in ("pValue", "pValueCopy")]:
            for name in names:
                self._write(self._node(name), value)
        elif node.findtext("Value"):
            self._held[node] = value
        else:
            raise ValueError(f"this kind of {node.tag} cannot be set")

    def _place(self, node: Element) -> tuple[int, int]:
        """A register's address and length."""
        address: Number = 0
        for child in node:
            if child.tag == "Address":
                address += number(child.text or "")
            elif child.tag == "pAddress":
                address += self._read(self._node(child.text))
            elif child.tag == "IntSwissKnife":
                address += self._read(child)
            elif child.tag == "pIndex":
                stride = number(child.attrib["Offset"]) if "Offset" in child.attrib else self._property(node, "Length")
                if "pOffset" in child.attrib:
                    stride = self._read(self._node(child.get("pOffset")))
                address += stride * self._read(self._node(child.text))
        port = self._nodes.get(node.findtext("pPort", ""), Element("Port"))
        length = self._property(node, "Length")
        if address % 4 or length not in (4, 8) or any(child.tag in ("ChunkID", "EventID") for child in port):
            raise ValueError("only the camera's own aligned registers of 4 or 8 bytes are supported")
        return int(address), int(length)

    def _load(self, node: Element) -> bytes:
        return self._port.read(*self._place(node), big_endian=_order(node) == "big")

    def _store(self, node: Element, value: Number) -> None:
        address, length = self._place(node)
        if node.tag == "FloatReg":
            data = struct.pack(_float_format(node, length), value)
        else:
            shift, width = _field(node, length)
            least = -(1 << width - 1) if _signed(node) else 0
            if not least <= round(value) < least + (1 << width):
                raise ValueError(f"{value:g} does not fit its {width} bits")
            mask = (1 << width) - 1 << shift
            shares = node.tag in _BIT_FIELDS and node.findtext("AccessMode") != "WO"
            others = int.from_bytes(self._load(node), _order(node)) & ~mask if shares else 0
            data = (others | round(value) << shift & mask).to_bytes(length, _order(node))
        self._port.write(address, data, big_endian=_order(node) == "big")


def _order(node: Element) -> Literal["big", "little"]:
    return "big" if node.findtext("Endianess") == "BigEndian" else "little"


def _signed(node: Element) -> bool:
    return node.findtext("Sign") == "Signed"


def _float_format(node: Element, length: int) -> str:
    return (">" if _order(node) == "big" else "<") + ("f" if length == 4 else "d")


def _field(node: Element, length: int) -> tuple[int, int]:
    """The shift and the width of a register's bits. A big-endian register counts them from its highest."""
    if node.tag not in _BIT_FIELDS:
        return 0, 8 * length
    ends = [int(number(node.findtext(tag) or node.findtext("Bit", ""))) for tag in ("LSB", "MSB")]
    return 8 * length - 1 - max(ends) if _order(node) == "big" else min(ends), max(ends) - min(ends) + 1
