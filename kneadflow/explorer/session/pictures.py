"""The pictures on one page: the panels that compute them, their latest frames, and how far they are."""

import math
from collections.abc import Callable
from functools import partial

from kneadflow.explorer.page import texts
from kneadflow.explorer.page.layout import INSTRUCTIONS, Page
from kneadflow.explorer.threads import TilePool
from kneadflow.explorer.tiles.panel import Frame, Panel
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.view_state import PANELS, ViewState

_ONE_COLOUR = "all in view is alike: zoom out, or try other axes, parameters or panels"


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
        self._pointer: tuple[float, float] | None = None
        self._curves_key = ""
        self._is_refused = False
        self.panels = {}
        for name in page.planes.plots:
            post = partial(self._arrived.__setitem__, name)
            self.panels[name] = Panel(exploration, pool, post, post, name)

    def follow(self, view: ViewState) -> None:
        """Set the panels of a view to work, and release the others."""
        if not view.has_axes_of(self._view):
            self._pointer = None
        self._view = view
        self._is_refused = False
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
        self._mark()

    def refuse(self) -> None:
        """Fade all pictures until the next view, since the controls hold something that cannot be shown."""
        self._is_refused = True
        self._mark()

    def explain_curves(self, key: str) -> None:
        """Put the HTML of a key to the curves under each picture."""
        self._curves_key = key
        for name in self.panels:
            self._write_legend(name)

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
            self._mark()

    def _note_progress(self, name: str, frame: Frame) -> None:
        self._unfinished[name] = frame.done
        if frame.done == 1:
            del self._unfinished[name]
        if not (frame.view.y or frame.view.heights):
            self._page.planes.fit_heights(frame.y)

    def _paint(self, name: str, frame: Frame | None) -> None:
        self._page.planes.paint(name, frame)
        if frame:
            self.frames[name] = frame
        else:
            self.frames.pop(name, None)
        self._write_legend(name)

    def _write_legend(self, name: str) -> None:
        frame = self.frames.get(name)
        parts = [texts.legend(frame.painting), self._curves_key] if frame else []
        if frame and frame.done == 1 and frame.has_one_colour:
            parts.insert(0, texts.hint(_ONE_COLOUR))
        self._page.legends[name].text = " ".join(parts)

    def _mark(self) -> None:
        """Fade the pictures that no longer show what the controls say, and tell how far the work is."""
        for name in self.frames:
            self._page.mark_picture(name, is_outdated=not self._is_current(name))
        if self._unfinished:
            text = f"computing, {math.floor(100 * min(self._unfinished.values()))}%"
        else:
            text = self._origin if self.frames else ""
        self._page.progress.text = texts.progress(text, is_working=bool(self._unfinished))
        self._read_out()

    def _is_current(self, name: str) -> bool:
        return name in self.frames and not self._is_refused and self._view.looks_like(self.frames[name].view)

    @property
    def _origin(self) -> str:
        """The words that say where the points in view come from."""
        shares = [frame.stored_share for frame in self.frames.values()]
        if min(shares) == 1:
            return "from the store"
        return "partly from the store" if max(shares) else "computed"

    @property
    def are_finished(self) -> bool:
        return not self._unfinished

    def length(self, view: ViewState) -> int:
        """The length of the words in view, which may be more than the view asks for."""
        frame = self.frames.get(view.word_panel or "")
        return max(int(frame.grid.method.settings.length), view.length) if frame else view.length

    def point_at(self, x: float, y: float) -> None:
        self._pointer = x, y
        self._read_out()

    def _read_out(self) -> None:
        """Show the parameters and the results of the computed point that the pointer was last on, if there is one."""
        view = self._view
        place = ""
        results = []
        for name in filter(self._is_current, dict.fromkeys(map(view.kind_of, view.shown_panels))):
            cache = self.panels[name].cache  # The panel's thread may drop its cache at any moment.
            if self._pointer and cache and (nearest := cache.nearest(*self._pointer)):
                values, arrays = nearest
                place = place or texts.place(dict(zip(view.names, values, strict=False)), view.digits)
                results.append(texts.result(PANELS[name], arrays, cache.grid.method.model.alphabet))
        self._page.readout.text = " &emsp;".join([place, *results[::-1]]) if results else texts.remark(INSTRUCTIONS)
