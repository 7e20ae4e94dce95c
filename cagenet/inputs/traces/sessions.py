"""Numbered messages, of which those that never show up were lost."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cagenet import limits
from cagenet.inputs.user_file import MisfitError, UserFile, check_limit

Samples = list[float | None]  # delays in milliseconds, and None for a loss


@dataclass
class Session:
    """A session is one run of a measuring program."""

    first: int | None = None  # the number of its first message, if the file shows its start
    times: dict[int, float | None] = field(default_factory=dict)
    sent: int = 0  # as its summary says
    latest: int | None = None
    host: str = ""
    wrap: int = 2**16

    def unwrapped(self, number: int) -> int:
        """Sequence numbers start again at `wrap`."""
        if self.latest is not None and number < self.wrap:
            number += round((self.latest - number) / self.wrap) * self.wrap
        self.latest = number
        return number

    def confirm(self, sent: int, received: int | None, where: str) -> None:
        """Hold the lines against the summary. An excerpt without the start cannot be."""
        if self.first is None and self.times:
            return
        replies = sum(time is not None for time in self.times.values())
        if received not in (None, replies):
            found = f"{replies} are above it" if replies else "there are no replies to play; save the output without -q"
            raise MisfitError(f"the summary says that {received} of {sent} arrived, but {found}", where)
        self.sent = sent


def joined(sessions: Sequence[Session], file: UserFile) -> Samples:
    spans = []
    for session in (session for session in sessions if session.times or session.sent):
        first = min([*session.times, *([] if session.first is None else [session.first])], default=0)
        spans.append((session, range(first, max(first + session.sent, max(session.times, default=0) + 1))))
    check_limit(sum(numbers.stop - numbers.start for _, numbers in spans), limits.TABLE_ROWS, "messages")
    if len(spans) > 1:
        file.note(f"its {len(spans)} sessions are played one after another")
    return [session.times.get(number) for session, numbers in spans for number in numbers]
