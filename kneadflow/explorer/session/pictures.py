"""The pictures on one page: the panels that compute them, their latest frames, and how far they are."""

import math
from collections.abc import Callable
from functools import partial

from kneadflow.explorer.page import texts
from kneadflow.explorer.page.layout import Page
from kneadflow.explorer.threads import TilePool
from kneadflow.explorer.tiles.panel import Frame, Panel
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.view_state import PANELS, ViewState


class Pictures:
    """The link between a page's plots and their panels. Only the page's own thread may call its methods."""

    def __init__(self, exploration: Exploration, pool: TilePool, page: Page, fail: Callable[[str], None]) -> None:
        self._page = page
        self._view = exploration.home
        self._fail = fail
        self.frames: dict[str, Frame] = {}
        # This has the latest frame or failure that each panel's thread has made, until it is shown.
        self._arrived: dict[str, Frame | str] = {}
        self._unfinished: dict[str, float] = {}  # This has the share that is done of each panel that is at work.
        self.panels = {}
        for name in page.planes.plots:
            post = partial(self._arrived.__setitem__, name)
            self.panels[name] = Panel(exploration, pool, post, post, name)

    def follow(self, view: ViewState) -> None:
        """Set the panels of a view to work, and release the others."""
        self._view = view
        sizes = self._page.planes.sizes
        for name, panel in self.panels.items():
            frame = self.frames.get(name)
            if frame and not (name in view.shown_panels and frame.view.has_axes_of(view)):
                self._paint(name, None)
            if name not in view.shown_panels:
                panel.release()
                self._unfinished.pop(name, None)
            elif (size := sizes.get(name)) and panel.follow(view, size):
                self._unfinished[name] = 0
        self.mark()

    def release(self) -> None:
        for panel in self.panels.values():
            panel.release()

    def show_arrivals(self) -> None:
        view = self._view
        for name in list(self._arrived):
            arrival = self._arrived.pop(name)
            if name not in view.shown_panels:
                continue
            if isinstance(arrival, str):
                self._unfinished.pop(name, None)
                self._paint(name, None)
                self._fail(arrival)
            elif arrival.view.has_axes_of(view):
                self._paint(name, arrival)
                if arrival.view == view.without_orbit:
                    self._note_progress(name, arrival)
            self.mark()

    def _note_progress(self, name: str, frame: Frame) -> None:
        self._unfinished[name] = frame.done
        if frame.done == 1:
            del self._unfinished[name]
        if not (frame.view.y or frame.view.heights):
            self._page.planes.fit_heights(frame.y)

    def _paint(self, name: str, frame: Frame | None) -> None:
        self._page.planes.paint(name, frame)
        self._page.legends[name].text = texts.legend(frame.painting) if frame else ""
        if frame:
            self.frames[name] = frame
        else:
            self.frames.pop(name, None)

    def mark(self, *, all_outdated: bool = False) -> None:
        """Fade the pictures that no longer show what the controls say, and tell how far the work is."""
        for name, frame in self.frames.items():
            self._page.mark_picture(name, is_outdated=all_outdated or not self._view.looks_like(frame.view))
        if self._unfinished:
            text = f"computing, {math.floor(100 * min(self._unfinished.values()))}%"
        elif any(frame.grid.x.thinning for frame in self.frames.values()):
            text = "from the store"
        else:
            text = "computed" if self.frames else ""
        self._page.progress.text = texts.progress(text, is_working=bool(self._unfinished))

    @property
    def are_finished(self) -> bool:
        return not self._unfinished

    def length(self, view: ViewState) -> int:
        """The length of the words in view, which may be more than the view asks for."""
        frame = self.frames.get(view.word_panel or "")
        return max(int(frame.grid.method.settings.length), view.length) if frame else view.length

    def read_out(self, x: float, y: float) -> None:
        """Show the parameters and the results of the computed point at a place."""
        view = self._view
        place = ""
        results = []
        for name in view.shown_panels:
            cache = self.panels[name].cache  # The panel's thread may drop its cache at any moment.
            if cache and (nearest := cache.nearest(x, y)):
                values, arrays = nearest
                place = place or texts.place(dict(zip(view.names, values, strict=False)), view.digits)
                results.append(texts.result(PANELS[name], arrays, cache.grid.method.model.alphabet))
        if results:
            self._page.readout.text = " &emsp;".join([place, *results[::-1]])
