"""One open page: it reads the controls, sets work going, and shows what comes of it.

Nothing that the browser sends starts work by itself. A tick looks at the controls as they are by then, and each kind of
work supersedes its last, so no rate of requests can pile any up.
"""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import parse_qsl

from bokeh import events

from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.explorer.page import texts
from kneadflow.explorer.page.layout import Page
from kneadflow.explorer.page.overlay import key_of
from kneadflow.explorer.page.sketches import Sketches, drawn_quantities
from kneadflow.explorer.session.actions import Actions
from kneadflow.explorer.session.inspection import box_settings, inspect
from kneadflow.explorer.session.pictures import Pictures
from kneadflow.explorer.threads import LatestTask, TilePool
from kneadflow.explorer.tiles.planning import Size, is_unresolved
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.view_state import WORDS, ViewState
from kneadflow.process.threads import raise_if_cancelled

_TICK_MILLISECONDS = 25
_RESIZING_SECONDS = 0.4
_ORBIT_SECONDS = 0.4  # The last orbit turns pale if the next has not come after this long.
_UNFINISHED = "looking for attractors…"
_UNRESOLVED = "float64 no longer resolves this view: its finest detail is rounding noise"


class Session:
    """The state of one open page, and the link between its controls and the threads that compute for it."""

    def __init__(self, exploration: Exploration, pool: TilePool, document: Any, query: Mapping[str, str]) -> None:
        self._exploration = exploration
        self._pool = pool
        self.page = Page(exploration)
        # Requests from the browser and updates from other threads wait for a tick. Only the latest of a kind is kept.
        self._pending: dict[str, Callable[[], None]] = {}
        self.pictures = Pictures(exploration, pool, self.page, partial(self._say, is_failure=True))
        self._actions = Actions(exploration, pool, self.page, self.pictures, self._say)
        self._inspector = LatestTask(pool, partial(self._say, is_failure=True))
        self._last_state: object = None
        self._followed_state: object = None
        self._last_sizes: dict[str, Size | None] = {}
        self._resizing_until = 0.0
        self._inspected: object = None
        self._orbit_due = math.inf
        self._pointer = ""
        self._last_visit = "0"
        self._shows_failure = False
        self._has_refused = False
        self._was_connected = False
        self._is_closed = False
        self.view = exploration.home
        self._visit(query)
        self._listen(document)

    def _listen(self, document: Any) -> None:
        page = self.page
        for name, button in page.actions.items():
            button.on_click(partial(self._post, name, partial(self._press, name)))
        for plot in page.planes.plots.values():
            plot.on_event(events.Tap, lambda event: self._post("click", partial(self._click, event.x, event.y)))
        page.visit.on_change("value", lambda attr, old, new: self._post("visit", partial(self._go_back_to, new)))
        page.former_point.on_change("value", lambda attr, old, new: self._post("click", partial(self._undo_click, new)))
        page.add_to(document)
        self._document = document
        self._context = document.session_context
        self._ticking = document.add_periodic_callback(self._tick, _TICK_MILLISECONDS)

    def close(self) -> None:
        """Give up all work for the page, but for solving, whose results outlast it."""
        self._is_closed = True
        if not self._context.destroyed:  # Bokeh destroys the document of a page that never connects.
            with suppress(ValueError):  # The ticks may have been stopped already.
                self._document.remove_periodic_callback(self._ticking)
        self._inspector.start(None)
        self._actions.downloads.close()
        self.pictures.release()

    def _post(self, kind: str, work: Callable[[], None], *_: object) -> None:
        self._pending[kind] = work

    def _say(self, text: str, *, is_failure: bool = False) -> None:
        """Show a message over the plot at the next tick."""

        def show() -> None:
            self.page.message.text = texts.notice(text, is_failure=is_failure)
            self._shows_failure = is_failure

        self._post("message", show)

    async def _tick(self) -> None:
        """Follow the controls, carry out what is pending, and show what has arrived.

        Bokeh runs a coroutine on the server's own thread, where `close` runs too, and a plain function on any other.
        """
        if self._is_closed:  # A tick may have been waiting for the document's lock.
            return
        page = self.page
        is_connected = self._context.session.connection_count > 0
        if self._was_connected and not is_connected:  # Bokeh would let a page that has gone compute for seconds more.
            self.close()
            return
        self._was_connected = is_connected
        state = self._state
        self._note_sizes()
        is_steady = state == self._last_state and time.monotonic() > self._resizing_until
        self._last_state = state
        # A pan or a zoom may still be going on, but a request or a message is meant for the view as it is now.
        is_asked = self._pending.keys() & {*page.actions, "click", "message"}
        if state != self._followed_state and (is_steady or is_asked):
            self._follow_controls()
        for kind in list(self._pending):
            try:
                self._pending.pop(kind)()
            except KneadflowError as error:
                self._say(str(error), is_failure=True)
        length = self.pictures.length(self.view)
        self.pictures.show_arrivals()
        if self.pictures.length(self.view) != length:
            self._inspect(self.view)
        page.mark_orbit(is_outdated=time.monotonic() > self._orbit_due)
        if self._actions.downloads.ready:
            page.download.value = self._actions.downloads.ready.popleft()
        if page.pointer.value != self._pointer:
            self._pointer = page.pointer.value
            with suppress(ValueError, OverflowError, TypeError):
                x, y = map(float, self._pointer.split())
                if math.isfinite(x + y):
                    self.pictures.point_at(x, y)

    def _note_sizes(self) -> None:
        """Wait for a plot that changes its size, since the browser passes through others as it lays the page out."""
        sizes = self.page.planes.sizes
        if sizes != self._last_sizes and sizes.keys() == self._last_sizes.keys() and all(self._last_sizes.values()):
            self._resizing_until = time.monotonic() + _RESIZING_SECONDS
        self._last_sizes = sizes

    @property
    def _state(self) -> object:
        return self.page.state, [id(each) for each in self._exploration.diagrams.found]

    def _follow_controls(self) -> None:
        self._followed_state = self._state
        try:
            # A move counts even while a field is wrong.
            if moves := self.page.planes.take_moves(self.view):
                self._go_to(self.view.changed(**moves), keeps_edits=True)
            view = self._checked(self.page.controls.read(self.view))
        except InputError as error:
            self._say(self.page.controls.in_own_words(str(error)), is_failure=True)
            self._has_refused = True
            self.page.controls.offer_section()
            self.pictures.refuse()
        else:
            self._go_to(view)

    def _checked(self, view: ViewState) -> ViewState:
        if view.box:
            box_settings(self._exploration, view.box)
        return self._exploration.checked(view)

    def _go_to(self, view: ViewState, *, keeps_edits: bool = False) -> None:
        """Bring the controls, the address, the pictures, the diagrams and the orbit up to date with a view."""
        page = self.page
        was_unresolved = _UNRESOLVED in page.message.text
        if was_unresolved or self._has_refused or (self._shows_failure and view != self.view):
            self._say("")
        self._has_refused = False
        self.view = view
        page.present(view, self._last_visit, keeps_edits=keeps_edits)
        self.pictures.follow(view)
        if any(size and is_unresolved(view, size) for size in map(page.planes.sizes.get, view.shown_panels)):
            self._say(_UNRESOLVED)
        self._overlay_diagrams(view)
        self._inspect(view)
        self._followed_state = self._last_state = self._state

    def _overlay_diagrams(self, view: ViewState) -> None:
        diagrams = self._exploration.diagrams
        suitable = diagrams.on(view)
        switch = self.page.controls.overlay
        switch.visible = bool(suitable)
        drawn = suitable if switch.active else []
        self.page.planes.overlay_diagrams(view, drawn)
        self.pictures.explain_curves(texts.curves_key(key_of(view, drawn), diagrams.left_out(view)))

    def _visit(self, query: Mapping[str, str]) -> None:
        exploration = self._exploration
        try:
            view = self._checked(exploration.home.with_address(query, exploration.defaults))
        except InputError as error:
            self._go_to(self.view)
            self._say(f"the address was not followed: {error}", is_failure=True)
        else:
            self._go_to(view)

    def _go_back_to(self, visit: str) -> None:
        self._last_visit, _, query = visit.partition("?")
        self._visit(dict(parse_qsl(query, keep_blank_values=True)))

    def _click(self, *places: float) -> None:
        view = self.view
        at = view.rounded(float(span.value_at(place)) for span, place in zip(view.spans, places, strict=False))
        self._go_to(view.changed(at=at))

    def _undo_click(self, former: str) -> None:
        at = former.partition(" ")[2]
        self._go_to(self.view.changed(at=at.split(",") if at else None))

    def _press(self, name: str) -> None:
        view = self.view
        if name == "home":
            spans = dict(zip("xy", map(self._exploration.span_of, view.names), strict=False))
            self._go_to(view.changed(**spans, heights=None))
        else:
            getattr(self._actions, name)(view)

    def _inspect(self, view: ViewState) -> None:
        """Start to compute what is shown of the click, if that has changed. Until then, the view's middle stands in."""
        exploration = self._exploration
        length = self.pictures.length(view)
        words = exploration.words(view, length, view.word_panel or WORDS)
        wanted = view.at, view.names, view.fixed, view.word_panel, words, drawn_quantities(exploration, view), view.box
        if wanted == self._inspected:
            return
        self._inspected = wanted
        reports = inspect(exploration, self._pool, view, view.at or view.middle, length)

        def show(sketches: Sketches) -> None:
            if wanted == self._inspected:
                self.page.orbit.show(sketches)
                self._orbit_due = math.inf

        def tell(lines: list[str]) -> None:
            raise_if_cancelled()
            self._post("facts", partial(setattr, self.page.facts, "text", "<br>".join(lines)))

        def work() -> None:
            facts: list[str] = []
            try:
                for facts, sketches in reports:
                    raise_if_cancelled()
                    if sketches:
                        self._post("orbit", partial(show, sketches))
                    tell([*facts, texts.remark(_UNFINISHED)])
            finally:
                tell(facts)

        self._orbit_due = min(self._orbit_due, time.monotonic() + _ORBIT_SECONDS)
        self._inspector.start(work)
