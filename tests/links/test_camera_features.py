"""Setting features through a GenICam description."""

import io
import math
import struct
import zipfile
from collections import defaultdict
from xml.etree import ElementTree

import pytest

from edge.errors import InputError
from edge.links.camera.features import Features, fetch_description
from edge.links.camera.formula import evaluate
from tests.links.fake_camera import real

BIG = "<Length>4</Length><Endianess>BigEndian</Endianess>"
DESCRIPTION = f"""<RegisterDescription xmlns="http://www.genicam.org/GenApi/Version_1_1"><Group Comment="all">
<Integer Name="Width"><pValue>W</pValue><Min>8</Min><pMax>Sensor</pMax></Integer>
<IntReg Name="W"><Address>0x100</Address>{BIG}</IntReg>
<IntReg Name="Sensor"><Address>0x104</Address><AccessMode>RO</AccessMode>{BIG}</IntReg>
<IntReg Name="Little"><Address>0x108</Address><Length>8</Length><Sign>Signed</Sign></IntReg>
<FloatReg Name="Emissivity"><Address>0x110</Address>{BIG}</FloatReg>
<Float Name="Rate"><pValue>RateToPeriod</pValue></Float>
<Converter Name="RateToPeriod"><pVariable Name="S">Sensor</pVariable><Constant Name="K">1000</Constant>
  <FormulaTo>K * S / FROM</FormulaTo><FormulaFrom>K * S / TO</FormulaFrom><pValue>W</pValue></Converter>
<Boolean Name="Linear"><pValue>LinearBit</pValue></Boolean>
<StructReg Comment="flags"><Address>0x114</Address>{BIG}
  <StructEntry Name="LinearBit"><Bit>30</Bit></StructEntry>
  <StructEntry Name="Range"><LSB>15</LSB><MSB>12</MSB></StructEntry></StructReg>
<Enumeration Name="Line"><EnumEntry Name="A"><Value>0</Value></EnumEntry>
  <EnumEntry Name="Width"><Value>2</Value></EnumEntry><Value>0</Value></Enumeration>
<IntSwissKnife Name="Base"><Formula>1 &lt;&lt; 12</Formula></IntSwissKnife>
<IntReg Name="Delay"><Address>4</Address><pAddress>Base</pAddress><pIndex Offset="0x10">Line</pIndex>{BIG}</IntReg>
<Command Name="Correct"><pValue>W</pValue><CommandValue>9</CommandValue></Command>
<IntReg Name="Short"><Address>0x120</Address><Length>2</Length></IntReg>
<Integer Name="Loop"><pValue>Loop</pValue></Integer>
</Group></RegisterDescription>""".encode()
BEFORE = {0x104: 640, 0x114: 0xFFFF0001}


class Memory:
    def __init__(self, blocks=None):
        self.registers, self.blocks, self.written = defaultdict(int, BEFORE), blocks, {}

    def read_mem(self, addr, size):
        return self.blocks.get(addr, b"").ljust(size, b"\0")[:size]

    def read_reg(self, addr):
        return self.registers[addr]

    def write_reg(self, addr, value):
        self.registers[addr] = self.written[addr] = value


@pytest.mark.parametrize(
    ("settings", "written"),
    [
        ("Width=0x140", {0x100: 320}),
        ("Little=-2", {0x108: 0xFEFFFFFF, 0x10C: 0xFFFFFFFF}),
        ("Emissivity=0.95", {0x110: int.from_bytes(struct.pack(">f", 0.95))}),
        ("Rate=12.5", {0x100: 51200}),
        ("Linear=true Range=5", {0x114: 0xFFF50003}),
        ("Delay=1 Line=Width Delay=7", {0x1004: 1, 0x1024: 7}),
    ],
)
def test_a_feature_reaches_its_register(settings, written):
    features = Features(DESCRIPTION, memory := Memory())
    for setting in settings.split():
        features.set(*setting.split("="))
    assert memory.written == written


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("Widht=8", "no feature Widht; it has Width"),
        ("Width=641", "outside 8 to 640"),
        ("Width=8.5", "not a whole number"),
        ("Emissivity=nan", "not a number"),
        ("Sensor=1", "only be read"),
        ("Range=16", "does not fit"),
        ("Rate=0", "division by zero"),
        ("Line=B", "none of A, Width"),
        ("Linear=yes", "neither true nor false"),
        ("Correct=1", "is a command"),
        ("Short=1", "4 or 8 bytes"),
        ("Loop=1", "recursion"),
    ],
)
def test_what_cannot_be_set_is_refused_and_nothing_is_written(setting, said):
    with pytest.raises(InputError, match=said):
        Features(DESCRIPTION, memory := Memory()).set(*setting.split("="))
    assert memory.written == {}


def test_only_a_command_is_executed():
    features = Features(DESCRIPTION, memory := Memory())
    features.execute("Correct")
    with pytest.raises(InputError, match="no command"):
        features.execute("Width")
    assert memory.written == {0x100: 9}


def test_a_zipped_description_is_found_at_its_hexadecimal_address():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("camera.xml", DESCRIPTION)
    url = f"Local:camera.zip;10000;{len(data.getvalue()):x}?SchemaVersion=1.1.0"
    assert fetch_description(Memory({0x200: url.encode(), 0x10000: data.getvalue()})) == DESCRIPTION
    with pytest.raises(InputError, match="no readable"):
        fetch_description(Memory({0x200: b"File:camera.xml"}))


@pytest.mark.parametrize("first", [b"", b"http://example.com/a.xml", b"Local:a.zip;100;10", b"Local:a.xml;100;10"])
def test_the_second_url_serves_where_the_first_does_not(first):
    second = f"Local:camera.xml;10000;{len(DESCRIPTION):x}".encode()
    assert fetch_description(Memory({0x200: first, 0x400: second, 0x10000: DESCRIPTION})) == DESCRIPTION


def test_an_indexed_value_follows_its_selector():
    nodes = b"""<Integer Name="Gain"><pIndex>Line</pIndex><ValueIndexed Index="0">5</ValueIndexed>
    <pValueIndexed Index="2">W</pValueIndexed><ValueDefault>1</ValueDefault></Integer>
    <Integer Name="Most"><pIndex>Line</pIndex><ValueIndexed Index="7">5</ValueIndexed>
    <pValueDefault>Sensor</pValueDefault></Integer></Group>"""
    features = Features(DESCRIPTION.replace(b"</Group>", nodes), memory := Memory())
    assert (features.get("Gain"), features.get("Most")) == (5, 640)
    for setting in ("Gain=6", "Line=Width", "Gain=9", "Line=A"):
        features.set(*setting.split("="))
    assert (features.get("Gain"), memory.written) == (6, {0x100: 9})


@pytest.mark.parametrize(
    ("formula", "whole", "value"),
    [
        ("2 + 3 * X - 1", True, 13),
        ("-7 / 2", True, -3),
        ("-7 / 2", False, -3.5),
        ("(0x1F0 >> X) & 3 | 1 << 3", True, 11),
        ("X = 4 ? 1.5e1 : 1 / 0", False, 15),
        ("X < 2 ? 1 : X <> 4 || X >= 5 ? 2 : 3", True, 3),
        ("ROUND(SQRT(X) ** 3 + 0.5)", False, 9),
        ("ROUND((X > 3 ? -250 : 0) / 100,0) + 273", False, 270),
        ("ROUND(X / 3, 2) + ROUND(1250, -2)", False, 1301.33),
        ("ROUND(0x7FFFFFFFFFFFFFFF, 0)", True, 2**63 - 1),
        ("COS(SIN(0)) + ATAN(0)", False, 1),
    ],
)
def test_formulas(formula, whole, value):
    assert evaluate(formula, {"X": 4}.__getitem__, whole=whole) == value


@pytest.mark.parametrize("name", ["FLIR_A35.xml", "FLIR_SC6700.xml"])
def test_every_formula_of_a_real_camera_evaluates(name):
    formulas = [each.text for each in ElementTree.fromstring(real(name)).iter() if "}Formula" in each.tag]
    values = [evaluate(formula, lambda _: 3, whole=whole) for formula in formulas for whole in (False, True)]
    assert values and all(map(math.isfinite, values))


def test_a_formula_knows_pi_and_e_unless_they_are_its_variables():
    node = b"""<SwissKnife Name="Turn"><pVariable Name="E">Sensor</pVariable><Formula>E * PI</Formula></SwissKnife>"""
    assert Features(DESCRIPTION.replace(b"</Group>", node + b"</Group>"), Memory()).get("Turn") == 640 * math.pi


@pytest.mark.parametrize(
    "formula", ["", "1 +", "(1", "1 2", "1 ? 2", "SINH(1)", "ROUND(1,)", "ROUND(1, 2, 3)", "ABS(1, 2)"]
)
def test_a_formula_that_is_not_understood_gives_no_value(formula):
    with pytest.raises(ValueError, match="cannot be read"):
        evaluate(formula, lambda _: 1, whole=False)
