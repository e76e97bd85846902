"""Writes the reference in `api.md` from the docstrings. Run `python docs/generate_api.py` after changing one.

Each public function describes every argument under `Args:`, and each public class every field under `Attributes:`. The
name `*` stands for all the others. A class lists its public methods and properties under `Members:`.
"""

import ast
import dataclasses
import inspect
import re
import textwrap
import typing
from collections.abc import Iterator
from enum import Enum
from importlib import import_module
from pathlib import Path

PAGE = Path(__file__).with_name("api.md")
MARK = "<!-- The rest of this page is written by generate_api.py. -->\n"
PACKAGES = ("planner", "mavlink_export", "padhop")


def page() -> str:
    """The page as it should be: its own introduction, and then the reference."""
    public = {
        package: [getattr(module, name) for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name))]
        for package, module in zip(PACKAGES, map(import_module, PACKAGES), strict=True)
    }
    parts = []
    for package, things in public.items():
        links = ", ".join(f"[`{thing.__name__}`](#{thing.__name__.lower()}{_twin(thing, public)})" for thing in things)
        parts += [f"## `{package}`", textwrap.fill(links, 120, break_long_words=False, break_on_hyphens=False)]
        parts += [part for thing in things for part in _entry(thing, "###")]
    parts += ["## Values inside these", "They come back inside the values above, and are not imported by name."]
    inner = _inner_types([thing for things in public.values() for thing in things])
    parts += [part for thing in inner for part in _entry(thing, "###")]
    return PAGE.read_text().partition(MARK)[0] + MARK + "\n" + "\n\n".join(parts) + "\n"


def _twin(thing: type, public: dict[str, list[type]]) -> str:
    """Headings that differ only in case share an anchor, and the second gets a suffix."""
    alike = [
        other for things in public.values() for other in things if other.__name__.lower() == thing.__name__.lower()
    ]
    return f"-{alike.index(thing)}" if alike.index(thing) else ""


def _inner_types(public: list[type]) -> list[type]:
    """Our own dataclasses that the public names take or return, however deep inside."""
    known = list(public)
    for thing in known:
        if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
            hints = list(typing.get_type_hints(thing).values())
            for hint in hints:
                hints += hint if isinstance(hint, list) else typing.get_args(hint)
                if (
                    isinstance(hint, type)
                    and dataclasses.is_dataclass(hint)
                    and hint not in known
                    and hint.__name__[0] != "_"
                ):
                    known.append(hint)
    return sorted(known[len(public) :], key=lambda thing: thing.__name__)


def _entry(thing: type, level: str, name: str = "") -> Iterator[str]:
    name = name or thing.__name__
    text, sections = _sections(thing)
    yield f"{level} `{name}`"
    if inspect.isclass(thing) and issubclass(thing, Exception):
        text += f" It is a kind of `{thing.__base__.__name__}`."
    elif inspect.isclass(thing) and issubclass(thing, Enum):
        text += f" One of {', '.join(f'`{name}.{member.name}`' for member in thing)}."
    yield text
    described = _items(sections.get("Args", "") + sections.get("Attributes", ""))
    if rows := list(_arguments(thing)):
        if wrong := {row[0] for row in rows if "*" not in described} - set(described):
            raise SystemExit(f"the docstring of {name} does not describe {', '.join(sorted(wrong))}")
        lines = [f"| `{key}` | `{kind}` | {default} | {described.pop(key, '')} |" for key, kind, default in rows]
        yield "\n".join(["| Argument | Type | Default | Meaning |", "|---|---|---|---|", *lines])
    if others := described.pop("*", None):
        yield others
    if described:
        raise SystemExit(f"the docstring of {name} describes {', '.join(described)}, which it does not have")
    if inspect.isroutine(thing) and (returns := ast.unparse(_source(thing).returns)) != "None":
        yield f"Returns `{returns}`. {' '.join(sections.get('Returns', '').split())}".strip()
    yield from (f"Raises `{error}`: {when}" for error, when in _items(sections.get("Raises", "")).items())
    for member in re.findall(r"\w+", sections.get("Members", "")):
        found = getattr(thing, member)
        if inspect.isroutine(found) and not hasattr(found, "func"):
            yield from _entry(found, level + "#", f"{name}.{member}")
        else:
            yield f"`{name}.{member}`: {_sections(found)[0]}"


def _sections(thing: object) -> tuple[str, dict[str, str]]:
    """A docstring's opening text, and its sections by title."""
    if not thing.__doc__ or thing.__doc__.startswith(f"{getattr(thing, '__name__', '')}("):
        raise SystemExit(f"{thing} has no docstring")
    text, *rest = re.split(r"^(Args|Attributes|Returns|Raises|Members):\n", inspect.getdoc(thing), flags=re.MULTILINE)
    return text.strip(), dict(zip(rest[::2], rest[1::2], strict=True))


def _items(section: str) -> dict[str, str]:
    _, *parts = re.split(r"^    (\S+): ", section, flags=re.MULTILINE)
    return {key: " ".join(text.split()) for key, text in zip(parts[::2], parts[1::2], strict=True)}


def _arguments(thing: type) -> Iterator[tuple[str, str, str]]:
    """Each one's name, its type as the source has it, and its default."""
    if inspect.isclass(thing) and (issubclass(thing, Exception | Enum) or typing.Protocol in thing.__bases__):
        return
    is_record = dataclasses.is_dataclass(thing) or hasattr(thing, "_fields")
    source = _source(thing.__init__ if inspect.isclass(thing) and not is_record else thing)
    if is_record:
        types = {node.target.id: node.annotation for node in source.body if isinstance(node, ast.AnnAssign)}
    else:
        types = {node.arg: node.annotation for node in (*source.args.args, *source.args.kwonlyargs)}
    for name, parameter in inspect.signature(thing).parameters.items():
        if name != "self":
            by_name = " (by name)" * (parameter.kind is parameter.KEYWORD_ONLY and not is_record)
            yield name, ast.unparse(types[name]).replace("|", "\\|"), _default(parameter.default) + by_name


def _default(value: object) -> str:
    if value is inspect.Parameter.empty:
        return "required"
    if isinstance(value, Enum):
        return f"`{value.value!r}`"
    if repr(value) == "<factory>":
        return "empty"
    return "see the meaning" if callable(value) else f"`{value!r}`"


def _source(thing: object) -> ast.AST:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


if __name__ == "__main__":
    PAGE.write_text(page())
