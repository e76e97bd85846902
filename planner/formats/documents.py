"""JSON, XML and zip files from anywhere, parsed within limits. `name` is for messages throughout."""

from __future__ import annotations

import io
import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from planner.errors import InputError
from planner.formats.text import decode_text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element
    from zipfile import ZipFile, ZipInfo

MAX_NESTING = 100
MAX_ELEMENTS = 2_000_000
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_MEMBERS = 10_000

ZIP_MAGIC = b"PK\x03\x04"


def first_characters(data: bytes) -> bytes:
    """The start of a text in any Unicode encoding, without its byte-order mark, blanks and the zeros of UTF-16."""
    return data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")


def parse_json(data: bytes, name: str, *, unique_keys: bool = False) -> Any:
    """With `unique_keys`, a key that one table has twice is an error. Otherwise its last value counts."""
    text = decode_text(data, name)
    if _json_depth(text) > MAX_NESTING:
        raise InputError(f"{name} is nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return json.loads(text, object_pairs_hook=_table_of_unique_keys if unique_keys else None)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from error


def _table_of_unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs) and (lost := [key for key, value in pairs if table[key] != value]):
        raise ValueError(f"one table has the key {lost[0][:40]!r} twice, with different values")
    return table


def _json_depth(text: str) -> int:
    outside_strings = "".join(text.replace("\\\\", "").replace('\\"', "").split('"')[::2]).encode(errors="replace")
    steps = outside_strings.translate(
        bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff"), bytes(set(range(256)) - set(b"[{]}"))
    )
    return int(np.frombuffer(steps, np.int8).cumsum(dtype=np.int32).max(initial=0))


def parse_xml(data: bytes, name: str) -> Element:
    """The root element. Tags have lost their namespaces, in which versions and vendors differ."""
    from xml.etree.ElementTree import ParseError

    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    declared = re.match(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.-]+)""", data)
    # An editor that saves in another encoding leaves the declaration as it was, so a UTF there proves nothing.
    encoding = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    text = decode_text(data, name, encoding).lstrip()
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise InputError(f"{name} has more than the limit of {MAX_ELEMENTS:,} XML elements; export only what is needed")
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise InputError(f"{name} is nested deeper than the limit of {MAX_NESTING} levels")
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException as error:
        raise InputError(f"{name} declares XML entities, which padhop does not expand; remove its DOCTYPE") from error
    except (ParseError, ValueError) as error:
        raise InputError(f"{name} is not valid XML: {error}") from error
    root: Element = element
    return root


def zip_names(data: bytes, name: str, suffixes: tuple[str, ...]) -> list[str]:
    """The names of a zip archive's members that end so."""
    with open_zip(io.BytesIO(data), name) as archive:
        return [member.filename for member in zip_members(archive, name, suffixes, math.inf)]


def unzip(data: bytes, name: str, suffixes: tuple[str, ...]) -> dict[str, bytes]:
    """The members of a zip archive whose names end so, in the archive's order."""
    with open_zip(io.BytesIO(data), name) as archive:
        members = zip_members(archive, name, suffixes, MAX_UNPACKED_BYTES)
        # Asking for the stated size keeps a member that lies about it from filling the memory.
        return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}


@contextmanager
def open_zip(file: IO[bytes] | Path, name: str) -> Iterator[ZipFile]:
    """Whatever goes wrong in reading from the archive becomes an InputError."""
    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(file) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError) as error:
        raise InputError(f"{name} is a damaged or encrypted zip archive: {error}") from error


def zip_members(archive: ZipFile, name: str, suffixes: tuple[str, ...], most_bytes: float) -> list[ZipInfo]:
    import zipfile

    if len(archive.infolist()) > MAX_MEMBERS:
        raise InputError(f"{name} holds more than the limit of {MAX_MEMBERS:,} files")
    members = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(suffixes) and not member.filename.startswith("__MACOSX/")
    ]
    if sum(member.file_size for member in members) > most_bytes:
        raise InputError(f"{name} unpacks to more than the limit of {most_bytes // 2**20:,} MiB")
    # zipfile cannot bound what its other methods unpack to, and neither KMZ nor xlsx allows them.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(f"{name} is compressed by another method than deflate; save it again")
    return members


def kml_root(data: bytes, name: str) -> tuple[Element, list[str]]:
    """The root of a KML file, or one root over all the KML files in a KMZ, and the names of its links to elsewhere."""
    documents = unzip(data, name, (".kml",)) if data.startswith(ZIP_MAGIC) else {"": data}
    if not documents:
        raise InputError(f"{name} is a zip archive without a KML file, a shapefile or a GeoPackage in it; unpack it")
    root, *others = (parse_xml(document, name) for document in documents.values())
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"{name} is not KML: it begins with <{root.tag[:40]}>")
    root.extend(others)
    inside = documents.keys() - {""}
    links = [link for link in root.iter("NetworkLink") if link.findtext(".//href", "").strip() not in inside]
    return root, [link.findtext("name") or "unnamed link" for link in links]


def kml_data(placemark: Element) -> dict[str, str]:
    """A placemark's extended data."""
    plain = {entry.get("name", ""): entry.findtext("value", "") for entry in placemark.iter("Data")}
    return plain | {entry.get("name", ""): entry.text or "" for entry in placemark.iter("SimpleData")}
