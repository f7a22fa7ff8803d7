"""Picks results from a journal, a page at a time, whether it is read from the disk or through the daemon."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from edge.contract import StoredResult
from edge.station.storage.journal import PAGE

Pages = Callable[[int, str | None], list[StoredResult]]  # up to PAGE results after a seq, of one part or of all
_LEAP = 16  # a probe beyond the journal's end costs next to nothing, and one within it costs a page


@dataclass(frozen=True)
class Selection:
    part: str | None = None
    profile: str | None = None
    verdicts: Collection[str] = ()
    reasons: Collection[str] = ()
    since: datetime | None = None
    before: datetime | None = None
    after: int = 0
    last: int | None = None

    def takes(self, result: StoredResult) -> bool:
        if self.part not in (None, result["part"]) or self.profile not in (None, result["profile"]):
            return False
        if self.verdicts and result["verdict"] not in self.verdicts:
            return False
        if self.reasons and not any(reason in self.reasons for reason in result["reasons"]):
            return False
        # Every result is looked at: the clock may have been set back, so times need not ascend.
        stored = datetime.fromisoformat(result["time"])
        return not ((self.since and stored < self.since) or (self.before and stored >= self.before))


def selected(pages: Pages, selection: Selection) -> Iterator[StoredResult]:
    """Oldest first. What is stored after this call is left out, so that a running line cannot keep it going."""
    newest = _newest_seq(pages)
    after = selection.after if selection.last is None else _before_the_last(pages, selection, selection.last, newest)
    return _between(pages, selection, after, newest)


def _between(pages: Pages, selection: Selection, after: int, newest: int) -> Iterator[StoredResult]:
    while after < newest and (page := pages(after, selection.part)):
        yield from (result for result in page if result["seq"] <= newest and selection.takes(result))
        after = page[-1]["seq"]


def _newest_seq(pages: Pages) -> int:
    """By leaping and halving, since a journal can only be asked for what follows a seq."""
    known, beyond = 0, None
    while beyond is None or known < beyond:
        probe = _LEAP * known if beyond is None else (known + beyond) // 2
        if not (page := pages(probe, None)):
            beyond = probe
        elif len(page) < PAGE:
            return page[-1]["seq"]
        else:
            known = page[-1]["seq"]
    return known


def _before_the_last(pages: Pages, selection: Selection, count: int, newest: int) -> int:
    """The seq after which `count` results are taken. It looks backwards, so a long journal costs no more."""
    if not count:
        return newest
    taken = (
        result["seq"]
        for result in _backwards(pages, selection.part, selection.after, newest)
        if selection.takes(result)
    )
    first = next(islice(taken, min(count - 1, newest), None), None)
    return selection.after if first is None else first - 1


def _backwards(pages: Pages, part: str | None, after: int, newest: int) -> Iterator[StoredResult]:
    """Newest first, a stretch of seqs at a time. The stretch adapts, so that it holds about a page of the part."""
    end, stretch = newest, PAGE
    while end > after:
        start = max(end - stretch, after)
        page = pages(start, part)
        if len(page) >= PAGE and page[-1]["seq"] < end:  # the stretch may hold more than came
            stretch = (end - start) // 2
            continue
        within = [result for result in page if result["seq"] <= end]
        yield from reversed(within)
        end = start
        if len(within) <= PAGE // 2:
            stretch *= 2
