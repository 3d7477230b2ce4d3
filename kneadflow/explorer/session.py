"""One open page: it reads the controls, sets work going, and shows what comes of it.

Nothing that the browser sends starts work by itself. A tick looks at the controls as they are by then, and each kind of
work supersedes its last, so no rate of requests can pile any up.
"""

import base64
import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from bokeh import events

from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.explorer import bifurcations, exports, texts
from kneadflow.explorer.exploration import Exploration
from kneadflow.explorer.page import Page
from kneadflow.explorer.panel import Frame, Panel
from kneadflow.explorer.pixel_grid import evaluate
from kneadflow.explorer.planning import Size, is_unresolved
from kneadflow.explorer.threads import LatestTask, TilePool
from kneadflow.explorer.view_state import PANELS, ViewState
from kneadflow.kneading.tracing.orbit import orbit, shown_time
from kneadflow.scan.kinds import USUAL_KIND

_TICK_MILLISECONDS = 25
# These bound the width and the height of a panel.
_LEAST_PIXELS = 32
_MOST_PIXELS = 4000
_MOST_FOUND = 20
_UNRESOLVED = "float64 no longer resolves this view: its finest detail is rounding noise"


class Session:
    """The state of one open page, and the link between its controls and the threads that compute for it."""

    def __init__(self, exploration: Exploration, pool: TilePool, document: Any, query: Mapping[str, str]) -> None:
        self._exploration = exploration
        self._pool = pool
        self.page = Page(exploration)
        # Updates from other threads and requests from the browser wait for a tick. Only the latest of a kind is kept.
        self._updates: dict[str, Callable[[], None]] = {}
        self._requests: dict[str, Callable[[], None]] = {}
        self.panels = {
            name: Panel(
                exploration,
                pool,
                partial(self._post_frame, name),
                partial(self._post_failure, name),
                kind=PANELS[name],
            )
            for name in self.page.planes.plots
        }
        self._tasks = {name: LatestTask(partial(self._post_failure, name)) for name in ("orbit", "solve", "export")}
        self.frames: dict[str, Frame] = {}
        self._found: deque[Diagram] = deque(maxlen=_MOST_FOUND)
        self._last_controls: object = None
        self._followed_controls: object = None
        self._pointer = ""
        self._failure_source = ""
        self._orbit_inputs: object = None
        self.view = exploration.home
        try:
            self.view = self._checked(exploration.home.with_address(query, exploration.defaults))
        except InputError as error:
            self._show_message(f"the address was not followed: {error}", "address")
        self.page.present(self.view)
        self.page.arrange(self.view)
        self._listen(document)

    def _listen(self, document: Any) -> None:
        for name, button in self.page.buttons.items():
            button.on_click(partial(self._request, name))
        for plot in self.page.planes.plots.values():
            plot.on_event(events.Tap, self._tapped)
        document.title = f"{self._exploration.model.name} · kneadflow"
        document.add_root(self.page.root)
        document.js_on_event(events.DocumentReady, self.page.on_ready)
        document.js_on_event(events.ConnectionLost, self.page.on_lost)
        document.add_periodic_callback(self._tick, _TICK_MILLISECONDS)

    def close(self) -> None:
        for task in self._tasks.values():
            task.start(None)
        for panel in self.panels.values():
            panel.release()

    def _request(self, name: str, *_: object) -> None:
        self._requests["button"] = getattr(self, f"_do_{name}")

    def _tapped(self, event: Any) -> None:
        self._requests["tap"] = partial(self._move_cursor, event.x, event.y)

    def _tick(self) -> None:
        """Carry out the waiting requests and updates, and then follow the controls and the pointer."""
        for pending in (self._requests, self._updates):
            for key in list(pending):
                try:
                    pending.pop(key)()
                except KneadflowError as error:
                    self._show_message(str(error), key)
        self._follow_controls()
        if self.page.pointer.value != self._pointer:
            self._pointer = self.page.pointer.value
            with suppress(ValueError, OverflowError):
                self._read_out(*map(float, self._pointer.split()[:2]))

    def _follow_controls(self) -> None:
        page = self.page
        names = self.view.names
        chosen = (page.axes[0].value, page.axes[1].value)
        if chosen != names:
            self._change_axes(chosen)
            return
        controls = (
            page.keys_of(names),
            {name: _size_of(plot) for name, plot in page.planes.plots.items()},
            page.overlay.active,
        )
        is_steady = controls == self._last_controls
        self._last_controls = controls
        if not is_steady or controls == self._followed_controls:
            return  # A pan or a zoom is still going on, or nothing is new.
        self._followed_controls = controls
        keys, sizes, _ = controls
        try:
            self.view = self._checked(self.view.changed(**keys))
        except InputError as error:
            self._show_message(str(error), "controls")
            page.arrange(self.view)
            return
        self._clear_failure("controls", *self.panels)
        for name, panel in self.panels.items():
            if name not in self.view.shown_panels:
                panel.release()
                self._show_frame(name, None)
            elif size := sizes[name]:
                panel.follow(self.view, size)
                page.progress.text = texts.message("computing")
                if is_unresolved(self.view, size):
                    self._show_message(_UNRESOLVED, name)
        self._after_change()

    def _checked(self, view: ViewState) -> ViewState:
        """Return the view, or raise InputError if it does not suit the model or the scan."""
        exploration = self._exploration
        if view.shows_words:
            USUAL_KIND(exploration.model, exploration.words(view))
            if view.picture.show not in exploration.reductions:
                raise InputError(f"show: choose from {', '.join(exploration.reductions)}")
        for span in (view.x, view.y):
            exploration.ends(span)
        return view

    def _after_change(self) -> None:
        """Bring the layout, the address, the diagrams and the orbit up to date with the view."""
        view = self.view
        exploration = self._exploration
        self.page.arrange(view)
        self.page.address.value = view.address(exploration.home)
        self.page.planes.overlay_diagrams(view, self._diagrams)
        self.page.overlay.visible = bool(exploration.diagrams or self._found)
        # Until the first click, the orbit is that of the middle of the first view.
        middle = tuple(
            float(exploration.value_at(each.parameter, sum(exploration.ends(each)) / 2)) for each in (view.x, view.y)
        )
        wanted = view.at, view.names, view.fixed, exploration.words(view)
        if wanted != self._orbit_inputs:
            self._orbit_inputs = wanted
            self._tasks["orbit"].start(partial(self._trace, view, view.at or (middle[0], middle[1]), self._length))

    def _change_axes(self, chosen: tuple[str, str]) -> None:
        """Switch to another plane. A parameter that leaves it is fixed at the click, or else at the view's middle."""
        old = self.view
        exploration = self._exploration
        names = old.names[::-1] if chosen[0] == chosen[1] else chosen
        spans = {span.parameter: span for span in (old.x, old.y)}
        values = old.point(old.at or ((old.x.start + old.x.stop) / 2, (old.y.start + old.y.stop) / 2))
        if set(names) <= set(values):
            x, y = (spans.get(name) or exploration.range_of(name, values[name]) for name in names)
            fixed = {name: value for name, value in values.items() if name not in names}
            at = tuple(values[name] for name in names) if old.at else None
            self.view = old.changed(x=x, y=y, fixed=fixed, at=at)
        self.page.present(self.view)
        for name in self.panels:
            self._show_frame(name, None)

    @property
    def _diagrams(self) -> list[Diagram]:
        """The diagrams to lay over the view: those of its plane and fixed parameters, unless they are switched off."""
        view = self.view
        known = [*self._exploration.diagrams, *self._found] if self.page.overlay.active else []
        return [each for each in known if set(each.axes) == set(view.names) and not each.differences(None, view.fixed)]

    @property
    def _length(self) -> int:
        """The length of the words in view."""
        frame = self.frames.get(USUAL_KIND.results_name)
        return int(frame.grid.method.settings.length) if frame else self.view.length

    def _show_message(self, text: str, failure_of: str = "") -> None:
        """Show a message over the plot. For a failure, `failure_of` names its source."""
        self.page.message.text = texts.notice(text, is_failure=bool(failure_of))
        self._failure_source = failure_of

    def _clear_failure(self, *sources: str) -> None:
        """Remove the message if it tells of a failure from one of these sources."""
        if self._failure_source in sources:
            self._show_message("")

    def _post_failure(self, name: str, text: str) -> None:
        def show() -> None:
            self._show_message(text, name)
            if name in self.panels:
                self._show_frame(name, None)

        self._updates[f"failure of {name}"] = show

    def _post_frame(self, name: str, frame: Frame) -> None:
        self._updates[name] = partial(self._show_frame, name, frame)

    def _show_frame(self, name: str, frame: Frame | None) -> None:
        if frame and (frame.view.names != self.view.names or name not in self.view.shown_panels):
            return
        self.page.planes.paint(name, frame)
        self.page.legends[name].text = texts.legend(frame.painting) if frame else ""
        latest = self.frames | {name: frame}
        self.frames = {key: each for key in self.panels if (each := latest.get(key))}
        self.page.progress.text = texts.message(self._progress)

    @property
    def _progress(self) -> str:
        """The text that tells how far the shown panels are, or where their values came from."""
        frames = self.frames.values()
        if not frames:
            return ""
        has_every_panel = len(frames) >= len(self.view.shown_panels)
        done = min(each.done for each in frames) if has_every_panel else 0
        if done != 1:
            return f"computing, {math.floor(100 * done)}%"
        return "from the store" if any(each.grid.x.thinning for each in frames) else "computed"

    @property
    def _digits(self) -> int:
        """The number of significant digits that tell the parameters of two neighbouring pixels apart."""
        spans = self.view.x, self.view.y
        depth = max(max(abs(each.start), abs(each.stop)) / abs(each.stop - each.start) for each in spans)
        return min(4 + math.ceil(math.log10(depth)), 17)

    def _read_out(self, x: float, y: float) -> None:
        """Show the parameters and the results of the computed point under the pointer."""
        found = []
        for panel in self.panels.values():
            cache = panel.cache  # The panel's thread may drop its cache at any moment.
            nearest = cache.nearest(x, y) if cache else None
            if nearest:
                found.append((panel.kind, *nearest))
        if found:
            place = texts.place(dict(zip(self.view.names, found[0][1], strict=True)), self._digits)
            results = [texts.result(kind, arrays, self._exploration.model.alphabet) for kind, _, arrays in found]
            self.page.readout.text = " &emsp;".join([place, *results[::-1]])

    def _move_cursor(self, x: float, y: float) -> None:
        at = tuple(
            float(self._exploration.value_at(name, place)) for name, place in zip(self.view.names, (x, y), strict=True)
        )
        self.view = self.view.changed(at=at)
        self._clear_failure("orbit", "solve", "button")
        self._after_change()

    def _trace(self, view: ViewState, at: tuple[float, float], length: int) -> None:
        """Compute the orbit at a point, and then the other kinds of result there. Post each as soon as it is known."""
        exploration = self._exploration
        page = self.page
        model = self._exploration.model
        point = view.point(at)
        settings = exploration.words(view, length)
        lines = [texts.place(dict(zip(view.names, at, strict=True)), self._digits)]

        def show() -> None:
            self._updates["facts"] = partial(setattr, page.facts, "text", "<br>".join(lines))

        try:
            with self._pool.paused():
                path = orbit(model, point, time=shown_time(model, settings), **dict(settings))
            word = {"symbols": path["symbols"].values[:length], "status": path["status"].values}
            if exploration.has_words:
                lines.append(texts.result(USUAL_KIND, word, model.alphabet))
        except KneadflowError as error:
            path = None
            lines.append(texts.message(str(error)))
        self._updates["orbit"] = partial(page.orbit.show, path)
        show()
        for kind in PANELS.values():
            if not kind.writes_words:
                arrays = evaluate(kind(model, kind.for_one_point(model, exploration.settings[kind])), point)
                lines.append(texts.result(kind, {name: each[0] for name, each in arrays.items()}, model.alphabet))
                show()

    def _solve(self, doing: str, work: Callable[[], Diagram]) -> None:
        """Solve for a diagram on another thread, with `doing` as the message until it is shown."""

        def show(diagram: Diagram) -> None:
            self._found.append(diagram)
            self.page.overlay.active = True
            self._after_change()
            self._show_message(bifurcations.describe(diagram))

        def solve() -> None:
            self._updates["solve"] = partial(show, work())

        self._show_message(f"{doing} …")
        self._tasks["solve"].start(solve)

    @property
    def _click(self) -> tuple[float, float]:
        if self.view.at is None:
            raise InputError("click on the picture first, near what you are looking for")
        return self.view.at

    def _do_t_point(self) -> None:
        self._solve(
            "refining the T-point", partial(bifurcations.t_point_near, self._exploration, self.view, self._click)
        )

    def _do_loop(self) -> None:
        self._solve(
            "continuing the curve",
            partial(bifurcations.loop_through, self._exploration, self.view, self._click, self._length),
        )

    def _do_loops(self) -> None:
        frame = self.frames.get(USUAL_KIND.results_name)
        start = frame.picture.ends[0] if frame else 0
        self._solve("finding the loops", partial(bifurcations.loops_in_view, self._exploration, self.view, start))

    def _do_clear(self) -> None:
        self._tasks["solve"].start(None)
        self._found.clear()
        self._show_message("")
        self._after_change()

    def _do_home(self) -> None:
        x, y = map(self._exploration.range_of, self.view.names)
        self.page.planes.look_at(self.view.changed(x=x, y=y))

    def _do_picture(self) -> None:
        self._export(
            "view.png", partial(exports.picture_of, self._exploration, list(self.frames.values()), self._diagrams)
        )

    def _do_config(self) -> None:
        frames = list(self.frames.values())
        self._export("config.yaml", lambda: exports.config_of(self._exploration, frames).encode())

    def _export(self, name: str, make: Callable[[], bytes]) -> None:
        if not self.frames:
            raise InputError("there is no picture yet; wait for it")

        def work() -> None:
            # The browser reacts only to a change of the text, so the time is in it to let a download be repeated.
            text = f"{name} {time.monotonic()} {base64.b64encode(make()).decode()}"
            self._updates["download"] = partial(setattr, self.page.download, "value", text)

        self._tasks["export"].start(work)


def _size_of(plot: Any) -> Size | None:
    """Return a plot's size in pixels, or None until the browser has laid it out."""
    with suppress(ValueError, TypeError):
        width, height = (min(int(each), _MOST_PIXELS) for each in (plot.inner_width, plot.inner_height))
        return (width, height) if min(width, height) >= _LEAST_PIXELS else None
    return None
