"""Draws the supervisor's phases from its table. It needs Graphviz: `python docs/generate_phases.py`."""

import subprocess
from pathlib import Path

from padhop.companion.decisions.phases import ARMED_PHASES, NEXT, Phase

PICTURE = Path(__file__).parent / "reference" / "phases.svg"

# These lead out of many phases, so each is drawn once, from a note.
_INTERRUPTIONS = {
    "silence, or a reboot": Phase.JOIN,
    "an alarm or a deadline that ends the mission": Phase.ABORT,
    "any other stop": Phase.STAND_DOWN,
}


def words(name: str) -> str:
    return name.lower().replace("_", " ")


def arrows() -> list[tuple[str, str, str]]:
    """From, to, and the outcome."""
    return [(phase.name, then.name, words(outcome.name)) for phase in NEXT for outcome, then in NEXT[phase].items()]


def graph() -> str:
    lines = [
        'graph [nodesep=0.35, ranksep=0.25, bgcolor="white"]',
        'node [fontname="sans-serif", fontsize=12, shape=box, style="rounded,filled", fillcolor="#eef2f7"]',
        'edge [fontname="sans-serif", fontsize=10, color="#555555"]',
    ]
    for phase in Phase:
        look = ', fillcolor="#ffd9a8"' if phase in ARMED_PHASES else "" if phase in NEXT else ", peripheries=2"
        lines.append(f'{phase.name} [label="{words(phase.name)}"{look}]')
    lines += [f'{start} -> {end} [label=" {outcome}"]' for start, end, outcome in arrows()]
    for note, phase in _INTERRUPTIONS.items():
        lines += [f'"{note}" [shape=plain, style="", fontsize=10]', f'"{note}" -> {phase.name} [style=dashed]']
    return "digraph phases {\n" + "\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    PICTURE.write_bytes(
        subprocess.run(["dot", "-Tsvg"], input=graph().encode(), capture_output=True, check=True).stdout
    )
