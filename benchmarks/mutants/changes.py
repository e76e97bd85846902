"""The mutants of a source file: mutmut's changes, and deletions.

mutmut's own command skips module-level code and deletes no statements, so its operators are applied from here.
"""

import difflib
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import libcst as cst
import libcst.matchers as m
from libcst.metadata import MetadataWrapper, PositionProvider, WhitespaceInclusivePositionProvider
from mutmut.mutation.mutators import mutation_operators

# These mostly put None where it raises at once, or change a letter's case. The deletions below take their place.
_LEFT_OUT = {"assignment", "argument.removal", "match", "string.lower", "string.upper"}
_DOCSTRING = m.Expr(m.SimpleString() | m.ConcatenatedString() | m.Ellipsis())
_ZIP_STRICT = m.Arg(keyword=m.Name("strict"))
_NEVER_CHANGED = m.OneOf(
    m.Annotation(), m.Decorator(), m.Import(), m.ImportFrom(), m.FormattedString(), _DOCSTRING, _ZIP_STRICT
)
_STATEMENTS = (cst.Assign, cst.AnnAssign, cst.AugAssign, cst.Expr, cst.Return, cst.Raise, cst.Break, cst.Continue)
_OPPOSITES = {"min": "max", "max": "min", "minimum": "maximum", "maximum": "minimum", "any": "all", "all": "any"}
_CONTEXT_TOKENS, _LONGEST_CHANGE = 5, 60


@dataclass(frozen=True)
class Mutant:
    """`name` shows the change as `[old => new]` amid its neighbours, and has no line number in it.

    `lines` are those of the changed statement. `function` is the outermost one whose body holds it, if any.
    """

    name: str
    path: Path
    lines: range
    function: str | None
    original: str
    span: tuple[int, int]
    replacement: str

    @property
    def source(self) -> str:
        return self.original[: self.span[0]] + self.replacement + self.original[self.span[1] :]

    def diff(self) -> str:
        old, new = ([line.strip() for line in text.splitlines()] for text in (self.original, self.source))
        return "\n".join(f"    {line[0]} {line[1:]}" for line in list(difflib.unified_diff(old, new, n=0))[3:])


def mutants_of(path: Path) -> Iterator[Mutant]:
    text = path.read_text()
    wrapper = MetadataWrapper(cst.parse_module(text), unsafe_skip_copy=True)
    places, spans = wrapper.resolve(PositionProvider), wrapper.resolve(WhitespaceInclusivePositionProvider)
    line_starts = [0, 0, *accumulate(len(line) + 1 for line in text.split("\n"))]
    seen: Counter[str] = Counter()
    for node, parents in _walk(wrapper.module, ()):
        function = _function_around(node, parents)
        for changed in _changes(node, parents, function is not None):
            start, end = (line_starts[at.line] + at.column for at in (spans[node].start, spans[node].end))
            statement = places[_statement_around(node, parents)]
            lines = range(statement.start.line, statement.end.line + 1)
            new = wrapper.module.code_for_node(changed)
            before, after = text[line_starts[lines[0]] : start], text[end : line_starts[lines[-1] + 1]]
            scope = ".".join([path.stem, *(each.name.value for each in parents if _is_a_scope(each))])
            name = f"{scope}: {_shown(before, text[start:end], new, after)}"
            seen[name] += 1
            name += f" #{seen[name]}" if seen[name] > 1 else ""
            yield Mutant(name, path, lines, function, text, (start, end), new)


def _walk(node: cst.CSTNode, parents: tuple) -> Iterator[tuple[cst.CSTNode, tuple]]:
    if not isinstance(node, cst.BaseParenthesizableWhitespace) and not m.matches(node, _NEVER_CHANGED):
        yield node, parents
        for child in node.children:
            yield from _walk(child, (*parents, node))


def _changes(node: cst.CSTNode, parents: tuple, in_a_function: bool) -> Iterator[cst.CSTNode]:
    is_a_message = isinstance(node, cst.BaseString) and any(isinstance(p, cst.Yield | cst.Raise) for p in parents)
    for node_type, kind, operator in mutation_operators:
        if isinstance(node, node_type) and kind not in _LEFT_OUT and not is_a_message:
            yield from operator(node)
    if in_a_function and isinstance(node, _STATEMENTS):
        yield cst.Pass()
    if parents and isinstance(parents[-1], cst.If | cst.CompIf) and node is parents[-1].test:
        yield from (cst.Name(value, [cst.LeftParen()], [cst.RightParen()]) for value in ("True", "False"))
    if isinstance(node, cst.BooleanOperation) or m.matches(node, m.BinaryOperation(operator=m.BitOr() | m.BitAnd())):
        yield from (_in_place_of(node, side) for side in (node.left, node.right))
    if isinstance(node, cst.Comparison) and len(node.comparisons) == 2:
        yield node.with_changes(comparisons=node.comparisons[:1])
        yield node.with_changes(left=node.comparisons[0].comparator, comparisons=node.comparisons[1:])
    if isinstance(node, cst.Call):
        yield from _call_changes(node)
    if isinstance(node, cst.Dict | cst.Set | cst.List | cst.Tuple) and len(node.elements) > 1:
        # Drop an entry of a table, a member of a set of cases, or a part of a list that is put together with stars.
        is_a_table = not in_a_function or isinstance(node, cst.Dict | cst.Set)
        for index, element in enumerate(node.elements):
            if is_a_table or isinstance(parents[-1], cst.ComparisonTarget) or isinstance(element, cst.StarredElement):
                yield node.with_changes(elements=[*node.elements[:index], *node.elements[index + 1 :]])


def _call_changes(call: cst.Call) -> Iterator[cst.CSTNode]:
    word = call.func.attr if isinstance(call.func, cst.Attribute) else call.func
    if isinstance(word, cst.Name) and word.value in _OPPOSITES:
        yield call.deep_replace(word, cst.Name(_OPPOSITES[word.value]))
        if len(call.args) == 2 and not any(each.keyword or each.star for each in call.args):
            yield from (_in_place_of(call, each.value) for each in call.args)
    for index, argument in enumerate(call.args):
        if argument.keyword and not m.matches(argument, _ZIP_STRICT):
            yield call.with_changes(args=[*call.args[:index], *call.args[index + 1 :]])


def _in_place_of(whole: cst.BaseExpression, part: cst.BaseExpression) -> cst.BaseExpression:
    is_compound = isinstance(part, cst.BinaryOperation | cst.IfExp)
    if not part.lpar and (whole.lpar or (is_compound and isinstance(whole, cst.Call))):
        return part.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])
    return part


def _is_a_scope(node: cst.CSTNode) -> bool:
    return isinstance(node, cst.FunctionDef | cst.ClassDef)


def _function_around(node: cst.CSTNode, parents: tuple) -> str | None:
    for depth, parent in enumerate(parents):
        if isinstance(parent, cst.FunctionDef) and (*parents, node)[depth + 1] is parent.body:
            return ".".join(each.name.value for each in parents[: depth + 1] if _is_a_scope(each))
    return None


def _statement_around(node: cst.CSTNode, parents: tuple) -> cst.CSTNode:
    """The simple statement, or the part of the heading of an `if`, `for` or the like, that holds the node."""
    chain = (*parents, node)
    last = max(at for at, each in enumerate(chain) if isinstance(each, cst.BaseStatement | cst.MatchCase))
    return chain[min(last + 1, len(chain) - 1)]


def _shown(before: str, old: str, new: str, after: str) -> str:
    """The tokens that differ, with a few of those on either side."""
    was, now = (
        re.findall(r" ?(?:[\w.]+|[<>=!*/+|&-]+|\S)", " ".join(f"{before}{t}{after}".split())) for t in (old, new)
    )
    head = _shared_start(was, now)
    tail = _shared_start(was[head:][::-1], now[head:][::-1])
    gone, come = ("".join(tokens[head : len(tokens) - tail]).strip()[:_LONGEST_CHANGE] for tokens in (was, now))
    left, right = "".join(was[:head][-_CONTEXT_TOKENS:]), "".join(was[len(was) - tail :][:_CONTEXT_TOKENS])
    return f"{left.strip()} [{gone} => {come}] {right.strip()}".strip()


def _shared_start(these: list[str], those: list[str]) -> int:
    differences = (at for at, (this, that) in enumerate(zip(these, those, strict=False)) if this != that)
    return next(differences, min(len(these), len(those)))
