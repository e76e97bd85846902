"""Turns a parsed JSON document into typed values with msgspec, and words its errors as padhop's others are."""

import re
import sys
from typing import Annotated, Any, TypeVar

import msgspec
import numpy as np

from planner.errors import InputError

T = TypeVar("T")

Finite = Annotated[float, msgspec.Meta(ge=-sys.float_info.max, le=sys.float_info.max)]
# JSON can spell half of a surrogate pair, which no file or terminal takes.
Text = Annotated[str, msgspec.Meta(pattern=r"\A[^\ud800-\udfff]*\Z")]

_KINDS = {
    "float": "a finite number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
    "null": "null",
}


def convert(document: object, kind: type[T], name: str = "") -> T:
    """The document as that type, or an InputError that names the key at fault. `name` is the document's own key."""
    try:
        return msgspec.convert(document, kind)
    except msgspec.ValidationError as error:
        raise InputError(_reworded(str(error), document, name)) from error
    except UnicodeError as error:
        raise InputError(f"{name or 'it'} holds text that is not valid Unicode") from error


def to_document(value: object) -> Any:
    """Dictionaries, sequences and plain values that JSON can hold."""
    return msgspec.to_builtins(value, enc_hook=_plain_number)


def _plain_number(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"{type(value).__name__} cannot be stored")


def _reworded(message: str, document: Any, name: str) -> str:
    """msgspec says, for one, "Expected `float`, got `str` - at `$.sorties[0].time_s`"."""
    what, _, path = message.removesuffix("`").partition(" - at `$")
    key = (name + path).lstrip(".")
    if found := re.fullmatch(r"Object (missing required|contains unknown) field `(.*)`?", what, re.DOTALL):
        key = f"{key}.{found[2].removesuffix('`')}".lstrip(".")
        return f"{key} is missing" if found[1] == "missing required" else f"unknown key {key}"
    try:
        for field, index in re.findall(r"\.(\w+)|\[(\d+)\]", path):
            document = document[field or int(index)]
    except (LookupError, TypeError):
        return f"{key} is wrong ({what})"
    stated = f"{key or 'the document'} is {repr(document)[:40]}"
    if found := re.match(r"Expected `array` of length (\d+)", what):
        return f"{stated}, but must be a list of {found[1]}"
    if what.startswith("Expected `str` matching"):
        return f"{stated}, which is not valid Unicode"
    if found := re.match(r"Expected `([\w |]+)`", what):
        return f"{stated}, but must be {' or '.join(_KINDS.get(kind, kind) for kind in found[1].split(' | '))}"
    return f"{stated}, which is not a value that it can take"
