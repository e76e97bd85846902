"""Runs each page's `sh` and `python` blocks in order, in an empty folder, and follows its links.

A block whose fence says `title=NAME` is first written to that file. `console` blocks need hardware, firmware or a long
time; their padhop commands are parsed but not run.
"""

import html
import re
import runpy
import shlex
from pathlib import Path

import pytest

from padhop.cli.main import _join_negative_values, _parser

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def commands_in(block):
    return [shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines()]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search(r"^```(sh|python)$", page.read_text(), re.MULTILINE)],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, padhop):
    names = {}
    for language, title, block in BLOCK.findall(page.read_text()):
        if title:
            Path(title).write_text(block)
        elif language == "python":
            exec(compile(block, str(page), "exec"), names)
        elif language == "sh":
            for program, *words in filter(None, commands_in(block)):
                run = padhop(*words)
                assert (program, run.code) == ("padhop", 0), f"{words}: {run.err}"


def test_the_commands_that_cannot_run_here_at_least_parse():
    lines = [line for page in PAGES for kind, _, block in BLOCK.findall(page.read_text()) if kind == "console"
             for line in block.replace("\\\n", " ").splitlines() if line.startswith("$ padhop ")]  # fmt: skip
    assert len(lines) > 5
    for line in lines:
        words = _join_negative_values(shlex.split(line, comments=True)[2:])
        assert _parser(words).parse_args(words).run


@each_page
def test_the_links_lead_somewhere(page):
    broken = []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", BLOCK.sub("", page.read_text())):
        path = page.parent / target if target else page
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor and path.exists() else []
        anchors = [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
        anchors += [f"{anchor}-1" for anchor in anchors if anchors.count(anchor) > 1]
        if not path.exists() or (anchor and anchor not in anchors):
            broken.append(f"{target}#{anchor}")
    assert broken == []


def test_the_manuals_index_lists_every_page():
    index, docs = (ROOT / "docs/README.md").read_text(), ROOT / "docs"
    pages = [page.relative_to(docs).as_posix() for page in docs.rglob("*.md") if page.name != "README.md"]
    assert [page for page in pages if f"({page})" not in index] == []


def test_the_api_reference_is_what_the_docstrings_give():
    generator = runpy.run_path(str(ROOT / "docs/generate_api.py"))
    assert generator["PAGE"].read_text() == generator["page"](), "run python docs/generate_api.py"


def test_the_picture_of_the_phases_is_what_their_table_gives():
    generator = runpy.run_path(str(ROOT / "docs/generate_phases.py"))
    picture = html.unescape(generator["PICTURE"].read_text())
    drawn = re.findall(r"<title>([A-Z_]+)->([A-Z_]+)</title>.*?<text[^>]*>\s*(.*?)</text>", picture, re.DOTALL)
    assert sorted(drawn) == sorted(generator["arrows"]()), "run python docs/generate_phases.py"


def test_every_source_file_that_the_manual_names_exists():
    named = {name for page in PAGES for name in re.findall(r"`([\w/]+\.py)`", page.read_text())}
    files = [
        path.as_posix() for folder in ROOT.glob("[a-z]*") if folder.name != "build" for path in folder.rglob("*.py")
    ]
    assert [name for name in named - {"setup.py"} if not any(path.endswith(f"/{name}") for path in files)] == []
