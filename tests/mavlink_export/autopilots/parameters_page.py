"""The names in the manual's tables of parameters."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs/reference/parameters.md"


def listed(firmware, heading):
    """The names and patterns in the first column of the tables under a heading."""
    section = PAGE.read_text().split(f"\n## {firmware}\n")[1].split(f"\n### {heading}\n")[1].split("\n#")[0]
    cells = [line.split("|")[1] for line in section.splitlines() if line.startswith("|")]
    return {name for cell in cells for name in re.findall(r"`([\w*]+)`", cell)}


def matching(name, patterns):
    return [pattern for pattern in patterns if re.fullmatch(pattern.replace("*", ".*").replace("n", r"\d*"), name)]
