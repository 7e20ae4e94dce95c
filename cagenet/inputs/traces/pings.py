"""The output of ping and fping.

Ping's words are translated, and its lines may have anything in front of them, such as a time. So lines are known by
their numbers and punctuation, which are the same in every language.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from cagenet import limits
from cagenet.inputs.tables.headings import unit_of
from cagenet.inputs.traces.sessions import Samples, Session, joined
from cagenet.inputs.user_file import MisfitError, UserFile, check_limit
from cagenet.phrases import some

Lines = Sequence[tuple[str, str]]  # each line's place, and its text

_NUMBER = r"\d{1,9}(?:[.,]\d*)?"
# `time=4.2 ms` or `Zeit<1ms`: a number with a word after it, where that word is not the next key.
_TIME = re.compile(rf"(?ai)(?<!ttl)(?<!hlim)[=<] ?({_NUMBER}) ?([^\s\d=<(),.]+)(?![^\s,]* ?[=<])")

# `PING drone (192.0.2.1) 56(84) bytes of data.`
_START = re.compile(r"^PING6?\b|\bPING6?(?: \S{1,255} ?)?\(")
_COUNTS_FROM_0 = re.compile(r"PING6\(|\): \d+ data bytes")  # macOS, the BSDs and BusyBox
# `64 bytes from 192.0.2.1: icmp_seq=1 ttl=64 time=4.2 ms`
_REQUEST = re.compile(r"(?:(?<![\w.:%-])([\w.:%-]+)\)? ?[:,] )?\b(?:icmp_seq[= ]|icmp_req=|seq=)(\d{1,9})\b(.*)")
# `4 packets transmitted, 3 received, 25% packet loss`
_SUMMARY = re.compile(r"(?<![\d:./])(\d{1,9})(?: packets transmitted$|[^\d,，、:]*[,，、]\D+(\d{1,9})\D.*%)")
_UNIX = re.compile(rf"(?m){_START.pattern}|icmp_(seq|req)=\d|bytes from |\d packets transmitted")

# `Packets: Sent = 4, Received = 3, Lost = 1 (25% loss),`
_WINDOWS_SUMMARY = re.compile(r"= ?(\d{1,9})[^\d=]+= ?(\d{1,9})[^\d=]+(?<!TTL)= ?\d{1,9} ?(?:\(|$)")
# `Request timed out.` The odd marks are 。 in the code pages of China and Japan.
_WINDOWS_LOSS = re.compile(r"(\.|。|¡£|\x81B|timed out|unreachable|failure)$")
# `Reply from 192.0.2.1: bytes=32 time=4ms TTL=64`, the same over IPv6, or what is left when nothing replies.
_WINDOWS = re.compile(
    r"(?m)[=<]\d+ ?\S{1,8} TTL=\d|: ?\S{1,12}[=<]\d+ ?ms *$|\bPinging \S+ .*:$|^Request timed out\.$|= \d+ \(\d+% "
)

# `drone : [0], 64 bytes, 4.2 ms`, `drone : xmt/rcv/%loss = 4/3/25%` and `drone : 4.2 - 5.1`
_FPING_REPLY = re.compile(rf"(\S+) +: \[(\d{{1,9}})\], (?:\d+ bytes, ({_NUMBER}) ms|timed out)")
_FPING_SUMMARY = re.compile(r"(\S+) +: xmt/rcv/%\w+ = (\d{1,9})/(\d{1,9})/")
_FPING_LIST = re.compile(r"(\S+) +:((?: (?:\d{1,9}\.\d+|-))+)")
_FPING = re.compile(r"(?m) : (\[\d+\], |xmt/rcv/)|^\S+ +:( \d+\.\d+| -){2,} *$")


def read_pings(text: str, file: UserFile) -> Samples | None:
    """Return None unless the text is the output of a ping program."""
    for mark, read in ((_FPING, _read_fping), (_UNIX, _read_unix), (_WINDOWS, _read_windows)):
        if mark.search(text[:100_000]):
            check_limit(text.count("\n"), 2 * limits.TABLE_ROWS, "lines")
            lines = enumerate(map(str.strip, text.split("\n")), 1)
            return read([(f"line {n}", line) for n, line in lines if line and not line.startswith(("#", "```"))], file)
    return None


def _read_unix(lines: Lines, file: UserFile) -> Samples:
    lines = [(where, line[-400:]) for where, line in lines]
    sessions, repliers = [Session()], _repliers_to_broadcast(lines, file)
    for where, line in lines:
        if request := _REQUEST.search(line):
            host, number, rest = request.groups("")
            if "ttl" in rest and not _TIME.search(rest):
                if where == lines[-1][0]:  # ping was stopped in mid-line
                    break
                raise MisfitError("is a reply without a time; ping needs at least -s 16 to measure one", where)
            time = _time(rest, file) if not repliers or host in repliers else None
            _record(sessions, int(number), time, None if time is None or "!" in rest or repliers else host, where)
        elif _START.search(line):
            sessions.append(Session(first=0 if _COUNTS_FROM_0.search(line) else 1))
        elif summary := _SUMMARY.search(line):
            sessions[-1].confirm(int(summary[1]), int(summary[2]) if summary[2] and not repliers else None, where)
            sessions.append(Session())
        elif re.search(r"(?i)\bttl=\d", line) and _TIME.search(line):
            raise MisfitError("is a reply without an icmp_seq, among others that have one", where)
    return joined(sessions, file)


def _repliers_to_broadcast(lines: Lines, file: UserFile) -> list[str]:
    """Return the hosts whose replies count, if several hosts answer for an address that is none of theirs."""
    replies = (found for _, line in lines if (found := _REQUEST.search(line)) and _TIME.search(found[3]))
    hosts = {found[1]: found[1] for found in replies if found[1]}
    asked = {word for _, line in lines if _START.search(line) for word in re.split(r"\s|\(|\):?", line)}
    if len(hosts) < 2 or asked & hosts.keys() or not (asked or any(line.endswith("!)") for _, line in lines)):
        return []
    if file.part is None:
        file.warn(f"the first reply to each request is played; for one host's, add # and one of {some(hosts)}")
    return list(hosts) if file.part is None else [file.choose(hosts, "hosts")]


def _record(sessions: list[Session], printed: int, time: float | None, host: str | None, where: str) -> None:
    """A reply may come twice, out of order, or after its timeout. An error or a marked duplicate has no `host`."""
    session = sessions[-1]
    previous, number = session.latest, session.unwrapped(printed)
    repeat = session.first is not None and number == previous
    if host is not None and session.times.get(number) is not None and not repeat:
        sessions.append(session := Session())  # ping was started again, and its first line is not in the file
        number = session.unwrapped(printed)
    if host and session.host not in ("", host):
        raise MisfitError(f"mixes the replies of {session.host} and {host}; keep the lines of one", where)
    session.host = host or session.host
    if session.times.get(number) is None:
        session.times[number] = time


def _read_windows(lines: Lines, file: UserFile) -> Samples:
    """Requests have no numbers. Each has one line, which is a reply with a time, or else a sentence."""
    samples: Samples = []
    start: int | None = None
    for where, whole in lines:
        line = whole[-400:]
        if summary := _WINDOWS_SUMMARY.search(line):
            sent, received, own = int(summary[1]), int(summary[2]), samples[start or 0 :]
            # A router's "unreachable" counts as received, and a request that Ctrl-C cut short as sent.
            seen, replies, is_excerpt = len(own), len(own) - own.count(None), start is None and own
            if not (is_excerpt or (seen == sent and replies <= received) or (seen, replies) == (sent - 1, received)):
                raise MisfitError(f"the summary says {received} of {sent} arrived, not {replies} of {seen}", where)
            start = len(samples)
        elif line.endswith((":", "：")):
            if re.search(r"\s\d+\s\D+$", line):  # with 32 bytes of data:
                samples = samples if any(samples) or start is not None else []  # what stood above was no request
                start = len(samples)
        elif _TIME.search(line) and ("TTL=" in line or len(re.findall("[=<]", line)) == 1):  # IPv6 has no TTL
            samples.append(_time(line, file))
        elif _WINDOWS_LOSS.search(line) and not re.search(r"%|Microsoft|\\.*>", line):
            samples.append(None)
        elif "TTL=" in line and where != lines[-1][0]:
            raise MisfitError("is a reply without a time", where)
    return samples


def _read_fping(lines: Lines, file: UserFile) -> Samples:
    """With -c or -l it prints a line for each request, and with -C a list of all the times of each host."""
    hosts: dict[str, list[Session]] = defaultdict(lambda: [Session(first=0)])
    for where, line in lines:
        if reply := _FPING_REPLY.search(line[:400]):
            sessions, number = hosts[reply[1]], int(reply[2])
            if sessions[-1].times.get(number) is not None:
                sessions.append(Session(first=0))
            sessions[-1].times[number] = float(reply[3].replace(",", ".")) if reply[3] else None
        elif summary := _FPING_SUMMARY.search(line[:400]):
            hosts[summary[1]][-1].confirm(int(summary[2]), int(summary[3]), where)
            hosts[summary[1]].append(Session(first=0))
        elif listed := _FPING_LIST.fullmatch(line):
            times = [None if cell == "-" else float(cell) for cell in listed[2].split()]
            hosts[listed[1]][-1].times = dict(enumerate(times))
            hosts[listed[1]].append(Session(first=0))
    return joined(file.choose(hosts, "hosts"), file) if hosts else []


def _time(text: str, file: UserFile) -> float | None:
    """Every translation gives milliseconds, in whatever word."""
    if (found := _TIME.search(text)) is None:
        return None
    if found[0].startswith("<"):
        file.note(f"times below {found[1]} ms are taken as {found[1]} ms")
    return float(found[1].replace(",", ".")) * (unit_of(found[2]) or 1.0)
