"""The station's profiles. They are prepared in the background, so that commands are answered meanwhile."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from edge.errors import InputError
from edge.inspection.inspector import Inspector
from edge.inspection.warmup import warm_sparingly

_log = logging.getLogger(__name__)
View = list[Any]  # face, rows and columns, as JSON keeps them


class ProfileStore:
    """`read()` gives the profiles as their files now have them, or raises `InputError`."""

    def __init__(self, read: Callable[[], Sequence[Inspector]]) -> None:
        self._read = read
        self.inspectors = self._by_name()
        self._coming: Future[dict[str, Inspector]] | None = None
        self._warm: set[tuple[str, bool, bool]] = set()  # modes, untaught and taught
        self._again = False
        self.filmed: dict[str, list[View]] = {}  # by profile, each face's last size of frames, which is prepared for

    def note(self, profile: str, face: str | None, shape: tuple[int, int]) -> None:
        others = [view for view in self.filmed.get(profile, ()) if view[0] != face]
        known = {name: views for name, views in self.filmed.items() if name in self.inspectors}
        self.filmed = known | {profile: sorted([*others, [face, *shape]], key=str)}

    def _by_name(self) -> dict[str, Inspector]:
        inspectors = self._read()
        named = {inspector.profile.name: inspector for inspector in inspectors}
        if len(named) < len(inspectors):
            raise InputError("two profiles have the same name, by which senders choose among them")
        return named

    @property
    def loading(self) -> bool:
        return self._coming is not None

    def reload(self) -> None:
        """Raises `InputError` for a profile that is wrong, and then all stay as they are."""
        fresh = self._by_name()
        if self.loading:
            self._again = True
            return
        known = {each.profile_hash: each for each in self.inspectors.values()}
        self.prepare({name: known.get(each.profile_hash, each) for name, each in fresh.items()})

    def prepare(self, inspectors: dict[str, Inspector]) -> None:
        coming = self._coming = Future()

        def work() -> None:
            try:
                profiles = [each.profile for each in inspectors.values()]
                kinds = {(each.excitation.mode, bool(each.taught), bool(each.motion)) for each in profiles}
                for mode, taught, moving in sorted(kinds - self._warm):
                    warm_sparingly(mode, taught, moving)
                self._warm |= kinds
                for inspector in inspectors.values():
                    inspector.prepare()
                    for face, rows, columns in self.filmed.get(inspector.profile.name, ()):
                        if face in inspector.setups:
                            with suppress(Exception):  # that size may suit the profile no more; a part would say why
                                inspector.view_of(face, (rows, columns))
                    for doubt in inspector.doubts:
                        _log.warning("no part can pass under %r: %s", inspector.profile.name, doubt.detail)
            except Exception as error:
                coming.set_exception(error)
            else:
                coming.set_result(inspectors)

        threading.Thread(target=work, name="profiles", daemon=True).start()

    def take_over(self) -> bool:
        """Put prepared profiles to use, if there are any. Raises what preparing them raised."""
        if self._coming is None or not self._coming.done():
            return False
        done, again, self._coming, self._again = self._coming, self._again, None, False
        if again:
            self.reload()
        self.inspectors = done.result()
        return True
