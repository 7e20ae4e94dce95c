"""Lists in which each line has its own punctuation, or its own length: arrows, networkx's dicts, and neighbours."""

import ast
import re
from collections.abc import Iterator, Sequence

from cagenet.inputs.graphs.nodes import node_keys, whole_number
from cagenet.inputs.graphs.parsed import Link, ParsedGraph
from cagenet.inputs.sheets import Sheet, is_number
from cagenet.inputs.user_file import MisfitError
from cagenet.scenario.schema import Topology

# One dash needs room on both sides, as names have dashes too.
_ARROW = re.compile(r"[ \t,;]{0,40}(<?-{1,3}>|<-{1,3}|<?=>|[→←↔]|---?|(?<=[ \t,;])[-–—](?=[ \t,;]))[ \t,;]*")
_NODE = re.compile(r'"[^"]+"|[^\s,;"]+')
WITH_DICT = re.compile(r"(?m)^(\([^()\n]+\)|[^\s#]\S*?)[ \t,;](\([^()\n]+\)|\S+?)[ \t,;](\{.*\}) *$")
WITH_COLON = re.compile(r"([^\s:,;]+) ?:(?:\s+|(?=\[)|$)\[?([^:\[\]]*)\]?,?")


def _lines(text: str) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if (bare := line.partition(" # ")[0].strip()) and not bare.startswith(("#", "%", "//", "```")):
            yield f"line {number}", bare


def _add(parsed: ParsedGraph, links: Sequence[Link], nodes: Sequence[str] = ()) -> None:
    keys = node_keys([*nodes, *(end for link in links for end in link[:2])])
    for node in nodes:
        parsed.add_node(keys[node])
    parsed.add_links([link._replace(tail=keys[link.tail], head=keys[link.head]) for link in links])


def read_dict_edges(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    """`0 1 {'loss': 0.1}`, as networkx writes by default."""
    parsed.check_size(0, text.count("{"))
    links = []
    for where, line in _lines(text):
        found = WITH_DICT.fullmatch(line[:2000])
        try:
            plain = re.sub(r"\b(?:np|numpy)\.\w+\(([^()]*)\)", r"\1", found[3] if found else "")
            attributes = dict(ast.literal_eval(re.sub(r"(?<=: )(?:(nan|inf)\b|np\.(True|False)_)", r"'\1\2'", plain)))
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            found = None
        if found is None:
            raise MisfitError(f"{where}: expected two nodes and a dict of plain values")
        links.append(Link(found[1], found[2], attributes, spec.one_way is not None, where))
    _add(parsed, links)


def has_arrows(text: str) -> bool:
    """Whether at least half of the last few lines are nodes and arrows."""
    lines = [line for _, line in _lines(text[-2000:])][-5:]
    return 2 * sum(bool(_chain(line)) for line in lines) >= len(lines) > 0


def _chain(line: str) -> list[str]:
    """Nodes with an arrow between each two, or nothing if the line is not like that."""
    parts = _ARROW.split(line.rstrip(";,")) if len(line) < 2000 else []
    return parts if len(parts) > 1 and all(map(_NODE.fullmatch, parts[::2])) else []


def read_arrows(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    """`a -- b`, `a -> b` or `a <-> b <-> c`."""
    links: list[Link] = []
    for where, line in _lines(text):
        parts = _chain(line)
        if not (parts or links or _ARROW.search(line[:2000])):
            parsed.note(f"{where} was skipped as a title: {line[:60]!r}")
        elif not parts:
            raise MisfitError(f"{where}: expected nodes with a dash or an arrow between them, and nothing else")
        for tail, arrow, head in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            left, right = arrow[0] in "<←", arrow[-1] in ">→"
            tail, head = (head, tail) if left and not right else (tail, head)
            links.append(Link(tail.strip('"'), head.strip('"'), {}, left != right, where))
        parsed.check_size(0, len(links))
    _add(parsed, links)


def has_colons(text: str) -> bool:
    lines = [line[:2000] for _, line in _lines(text[:20_000])][:50]
    return bool(lines) and all(map(WITH_COLON.fullmatch, lines))


def read_colons(parsed: ParsedGraph, text: str, spec: Topology) -> None:
    """`a: b, c`"""
    rows = []
    for where, line in _lines(text):
        if not (found := WITH_COLON.fullmatch(line)):
            raise MisfitError(f"{where}: expected a node, a colon and its neighbours")
        rows.append((where, [cell.strip("'\"") for cell in (found[1], *re.findall(r"[^\s,;]+", found[2]))]))
    add_neighbours(parsed, rows, spec)


def read_neighbours(parsed: ParsedGraph, sheet: Sheet, spec: Topology) -> bool:
    """Each row is a node and its neighbours. Unless the file or the user says so, both ends must list each edge."""
    rows = [(line.where, [cell for cell in line.cells if cell]) for line in sheet.lines]
    if not all(line.cells[0] for line in sheet.lines[1:]) or not rows[0][1]:
        raise MisfitError("a row does not start with a node")
    by_networkx = any(comment.startswith("GMT ") for comment in sheet.comments)
    declared = spec.file_format == "neighbours" or by_networkx or parsed.file.path.suffix == ".adjlist"
    top = set(rows[0][1])
    if spec.header or (spec.header is None and not declared and all(top.isdisjoint(cells) for _, cells in rows[1:])):
        parsed.note(f"{rows.pop(0)[0]} was skipped as a header: {sheet.lines[0].shown}")
    if not declared:
        lists = {cells[0]: set(cells[1:]) for _, cells in rows}
        if len(lists) < max(len(rows), 3) or any(len(set(cells)) < len(cells) for _, cells in rows):
            raise MisfitError("a node has two rows, or comes twice in one")
        mutual = all(node in lists.get(other, ()) for node, others in lists.items() for other in others)
        if not mutual or max(map(len, lists.values())) < 2:
            raise MisfitError("its edges are not all listed from both ends")
    add_neighbours(parsed, rows, spec)
    return True


def add_neighbours(parsed: ParsedGraph, rows: Sequence[tuple[str, Sequence[str]]], spec: Topology) -> None:
    """A list has every edge once, or every edge twice. Anything between has links that go one way."""
    parsed.check_size(len(rows), sum(len(cells) - 1 for _, cells in rows))
    pairs = {(cells[0], other): where for where, cells in rows for other in cells[1:]}
    for (_, other), where in pairs.items():
        if (is_number(other) and whole_number(other) is None and "." in other) or "{" in other:
            raise MisfitError(f"{where}: {other[:40]} is neither a node's number nor a name")
    directed = spec.one_way is not None or any((b, a) in pairs for a, b in pairs if a != b)
    _add(parsed, [Link(a, b, {}, directed, where) for (a, b), where in pairs.items()], [cells[0] for _, cells in rows])
