"""What the page's buttons do: solve for curves, and save files."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from kneadflow.base.errors import InputError
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.explorer.page.layout import Page
from kneadflow.explorer.session import bifurcations, exports
from kneadflow.explorer.session.downloads import Downloads
from kneadflow.explorer.session.pictures import Pictures
from kneadflow.explorer.threads import LatestTask, TilePool
from kneadflow.explorer.tiles.panel import Frame
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.view_state import ViewState

_WAITING = "the picture is saved as soon as all its tiles are computed; you may move on meanwhile"


class Say(Protocol):
    """A function, for any thread, that puts a message on the page."""

    def __call__(self, text: str, *, is_failure: bool = False) -> None: ...


class Actions:
    """The actions of one page. Each is a method that has the name of its button, and takes the view."""

    def __init__(self, exploration: Exploration, pool: TilePool, page: Page, pictures: Pictures, say: Say) -> None:
        self._exploration = exploration
        self._page = page
        self._pictures = pictures
        self._say = say
        self._solver = LatestTask(pool, partial(say, is_failure=True))
        self.downloads = Downloads(pool, partial(say, is_failure=True))

    def curve(self, view: ViewState) -> None:
        self._solve_at_click(view, "continuing the curve", self._page.controls.kind.value)

    def t_point(self, view: ViewState) -> None:
        self._solve_at_click(view, "refining the T-point", "t_point")

    def loops(self, view: ViewState) -> None:
        self._solve(view, "finding the loops", partial(bifurcations.loops_in_view, self._exploration, view))

    def _solve_at_click(self, view: ViewState, doing: str, kind: str) -> None:
        if view.at is None:
            raise InputError("click on the picture first, near what you are looking for")
        length = self._pictures.length(view)
        self._solve(view, doing, partial(bifurcations.curve_near, self._exploration, view, view.at, kind, length))

    def _solve(self, view: ViewState, doing: str, work: Callable[[], Diagram]) -> None:
        """Solve for a diagram on another thread. It goes on if the page is closed, and any page then shows it."""

        def solve() -> None:
            diagram = work()
            self._exploration.diagrams.add(diagram, view)
            self._say(bifurcations.describe(diagram))

        self._page.controls.overlay.active = True
        self._say(f"{doing} …")
        self._solver.start(solve)

    def clear(self, view: ViewState) -> None:
        self._solver.start(None)
        self._exploration.diagrams.clear(view)
        self._say("")

    def diagram(self, view: ViewState) -> None:
        diagrams = self._exploration.diagrams.on(view)
        if not diagrams:
            raise InputError("there is no curve or point for these axes and fixed parameters; find one first")
        self.downloads.start("curves.json", partial(exports.diagram_of, self._exploration, view, diagrams))

    def picture(self, view: ViewState) -> None:
        diagrams = self._exploration.diagrams.on(view) if self._page.controls.overlay.active else []
        finished_frames = self._frames_of(view, least_done=1)
        has_to_wait = not self._pictures.are_finished

        def make() -> bytes:
            picture = exports.picture_of(self._exploration, finished_frames(), diagrams)
            if has_to_wait:
                self._say("the picture is saved")
            return picture

        if has_to_wait:
            self._say(_WAITING)
        self.downloads.start("view.png", make)

    def config(self, view: ViewState) -> None:
        first_frames = self._frames_of(view, least_done=0)
        self.downloads.start("config.yaml", lambda: exports.config_of(self._exploration, first_frames()).encode())

    def _frames_of(self, view: ViewState, least_done: float) -> Callable[[], list[Frame]]:
        """Return a function that waits for a frame of each of a view's panels, with this share of its tiles."""
        sizes = self._page.planes.sizes
        waits = []
        for name in view.shown_panels:
            if (size := sizes[name]) is None:
                raise InputError("there is no picture yet; wait for it")
            waits.append(partial(self._pictures.panels[name].await_frame, view, size, least_done))
        return lambda: [wait() for wait in waits]
