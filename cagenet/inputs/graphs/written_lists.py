"""Lists in which each line has its own punctuation, or its own length: arrows, networkx's dicts, and neighbours."""

import ast
import re
from collections.abc import Iterator, Sequence

from cagenet.inputs.graphs.nodes import node_keys
from cagenet.inputs.graphs.parsed import Link, ParsedGraph, check_size
from cagenet.inputs.tables.sheets import Sheet
from cagenet.inputs.user_file import MisfitError
from cagenet.scenario.schema import Topology

Rows = Sequence[tuple[str, Sequence[str]]]  # where each row is, and its node and neighbours

# One dash needs room on both sides, as names have dashes too.
_ARROW = re.compile(r"[ \t,;]{0,40}(<?-{1,3}>|<-{1,3}|<?=>|[→←↔]|---?|(?<=[ \t,;])[-–—](?=[ \t,;]))[ \t,;]*")
_WITH_DICT = re.compile(r"(\([^()]+\)|\S+?)[ \t,;](\([^()]+\)|\S+?)[ \t,;](\{.*\})")
_WITH_COLON = re.compile(r"([^\s:,;]+) ?:(?:\s+|(?=\[)|$)\[?([^:\[\]]*)\]?,?")


def read_written_list(parsed: ParsedGraph, text: str, spec: Topology) -> bool:
    """Read the text as a written list, and return whether it is one."""
    top, bottom = [line[:2000] for _, line in _lines(text[:20_000])][:50], list(_lines(text[-2000:]))[-5:]
    of_edges = spec.file_format in (None, "edges")
    if of_edges and any(map(_WITH_DICT.fullmatch, top)):
        check_size(0, text.count("{"))
        _add(parsed, [_with_dict(where, line, spec) for where, line in _lines(text)])
    elif of_edges and 2 * sum(bool(_chain(line)) for _, line in bottom) >= len(bottom) > 0:
        _add(parsed, _arrows(parsed, text))
    elif spec.file_format in (None, "neighbours") and top and all(map(_WITH_COLON.fullmatch, top)):
        add_neighbours(parsed, [_with_colon(where, line) for where, line in _lines(text)], spec)
    return bool(parsed.labels)


def _lines(text: str) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if (bare := line.partition(" # ")[0].strip()) and not bare.startswith(("#", "%", "//", "```")):
            yield f"line {number}", bare


def _add(parsed: ParsedGraph, links: Sequence[Link], rows: Rows = ()) -> None:
    places = {end: link.where for link in links for end in link[:2]} | {row[0]: where for where, row in rows}
    keys = node_keys(places, declared=not rows)
    for _, row in rows:
        parsed.add_node(keys[row[0]])
    parsed.add_links([link._replace(tail=keys[link.tail], head=keys[link.head]) for link in links], declared=False)


def _with_dict(where: str, line: str, spec: Topology) -> Link:
    """Read a line like `0 1 {'loss': 0.1}`, as networkx writes by default."""
    tail, head, written = found.groups() if (found := _WITH_DICT.fullmatch(line[:2000])) else ("", "", "")
    plain = re.sub(r"\b(?:np|numpy)\.\w+\(([^()]*)\)", r"\1", written)
    try:
        attributes = dict(ast.literal_eval(re.sub(r"(?<=: )(?:(nan|inf)\b|np\.(True|False)_)", r"'\1\2'", plain)))
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        raise MisfitError("expected two nodes and a dict of plain values", where) from None
    return Link(tail, head, attributes, spec.one_way is not None, where)


def _with_colon(where: str, line: str) -> tuple[str, list[str]]:
    """Read a line like `a: b, c`."""
    if not (found := _WITH_COLON.fullmatch(line)):
        raise MisfitError("expected a node, a colon and its neighbours", where)
    return where, [cell.strip("'\"") for cell in (found[1], *re.findall(r"[^\s,;]+", found[2]))]


def _chain(line: str) -> list[str]:
    """Return nodes with an arrow between each two, or nothing if the line is not like that."""
    parts = _ARROW.split(line.rstrip(";,")) if len(line) < 2000 else []
    return parts if len(parts) > 1 and all(re.fullmatch(r'"[^"]+"|[^\s,;"]+', node) for node in parts[::2]) else []


def _arrows(parsed: ParsedGraph, text: str) -> list[Link]:
    """Read lines like `a -- b`, `a -> b` or `a <-> b <-> c`."""
    links: list[Link] = []
    for where, line in _lines(text):
        if not (parts := _chain(line)):
            if links or _ARROW.search(line[:2000]):
                raise MisfitError("expected nodes with a dash or an arrow between them, and nothing else", where)
            parsed.file.note(f"{where} was skipped as a title: {line[:60]!r}")
        for tail, arrow, head in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            left, right = arrow[0] in "<←", arrow[-1] in ">→"
            tail, head = (head, tail) if left and not right else (tail, head)
            links.append(Link(tail.strip('"'), head.strip('"'), {}, left != right, where))
        check_size(0, len(links))
    return links


def read_neighbours(parsed: ParsedGraph, sheet: Sheet, spec: Topology) -> bool:
    """Each row is a node and its neighbours. Unless the file or the user says so, both ends must list each edge."""
    rows = [(line.where, [cell for cell in line.cells if cell]) for line in sheet.lines]
    if not all(line.cells[0] for line in sheet.lines[1:]) or not rows[0][1]:
        raise MisfitError("a row does not start with a node")
    by_networkx = any(comment.startswith("GMT ") for comment in sheet.comments)
    declared = spec.file_format == "neighbours" or by_networkx or parsed.file.path.suffix == ".adjlist"
    top = set(rows[0][1])
    if spec.header or (spec.header is None and not declared and all(top.isdisjoint(cells) for _, cells in rows[1:])):
        parsed.file.note(f"{rows.pop(0)[0]} was skipped as a header: {sheet.lines[0].shown}")
    lists = {cells[0]: set(cells[1:]) for _, cells in rows}
    once = len(lists) >= max(len(rows), 3) and all(len(set(cells)) == len(cells) for _, cells in rows)
    mutual = all(node in lists.get(other, ()) for node, others in lists.items() for other in others)
    if not (declared or (once and mutual and max(map(len, lists.values())) > 1)):
        raise MisfitError("its edges are not each listed once from both ends")
    add_neighbours(parsed, rows, spec)
    return True


def add_neighbours(parsed: ParsedGraph, rows: Rows, spec: Topology) -> None:
    """A list has every edge once, or every edge twice. Anything between has links that go one way."""
    check_size(len(rows), sum(len(cells) - 1 for _, cells in rows))
    pairs = {(cells[0], other): where for where, cells in rows for other in cells[1:]}
    directed = spec.one_way is not None or any((b, a) in pairs for a, b in pairs if a != b)
    _add(parsed, [Link(a, b, {}, directed, where) for (a, b), where in pairs.items()], rows)
