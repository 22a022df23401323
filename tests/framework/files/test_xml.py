"""The XML reader, and the limits on all files."""

import gzip
import hashlib

import pytest

from roadwright import InputError
from roadwright.files import read_table, read_text, read_xml, unrecorded, xml_root
from roadwright.files.limits import LIMITS
from roadwright.notes import taking_notes

XML = """<?xml version="1.0" encoding="{}"?>
<!-- <not/> -->
<net>
<edge name="Łódź &amp; co">
<lane speed="x"/></edge></net>"""


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "windows-1250"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_elements_come_with_children_and_lines(tmp_path, encoding, pack):
    path = tmp_path / "a.xml"
    path.write_bytes(pack(XML.format(encoding).encode(encoding)))
    with taking_notes() as notes:
        root, edge = read_xml(path, with_root=True)
    assert (xml_root(path), root.tag, edge["name"], edge.line) == ("net", "net", "Łódź & co", 4)
    assert notes.inputs == {str(path): hashlib.sha256(path.read_bytes()).hexdigest()}
    with pytest.raises(InputError, match="line 5: speed of <lane> should be a number, not 'x'"):
        edge.all("lane")[0].number("speed")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a><d e="&b;"/></a>', "entities are not expanded"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "other.txt">]><a>&b;</a>', "entities are not expanded"),
        ("<a>\n<b>\n</a>", "line 3: not valid XML"),
        ("<a>\n<b/>", "cut short"),
        ('<a b="Smith & Sons"/>', "bare &"),
        ('\n<?xml version="1.0"?><a/>', "not even a blank line"),
        ("<a>" * 100, "levels of nesting"),
        ('<?xml version="1.0" encoding="zlib"?><a/>', "no encoding called"),
    ],
)
def test_bad_xml_is_refused(tmp_path, text, cause):
    (tmp_path / "a.xml").write_text(text)
    with pytest.raises(InputError, match=cause):
        list(read_xml(tmp_path / "a.xml"))


def test_scratch_files_are_no_inputs(tmp_path):
    (tmp_path / "a").write_text("text")
    with taking_notes() as notes, unrecorded():
        assert read_text(tmp_path / "a") == "text"
    assert not notes.inputs


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(LIMITS["bytes"] + 1)
    with pytest.raises(InputError, match="limit of 1,073,741,824 bytes"):
        read_text(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("limit", "content", "read"),
    [
        ("bytes", b" " * 5000, read_text),
        ("bytes of XML", b"<a>" + b" " * 5000 + b"</a>", lambda path: list(read_xml(path))),
        ("rows", b"a\n" + b"1\n" * 5000, lambda path: read_table(path, ["a"])),
        ("cells", b"a,b,c\n" + b"1,2,3\n" * 500, lambda path: read_table(path, ["a"])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits_apply_to_what_a_file_unpacks_to(tmp_path, monkeypatch, limit, content, read):
    (tmp_path / "a.gz").write_bytes(gzip.compress(content))
    read(tmp_path / "a.gz")
    monkeypatch.setitem(LIMITS, limit, 1000)
    with pytest.raises(InputError, match=f"limit of 1,000 {limit}"):
        read(tmp_path / "a.gz")
