import heyoka
import numpy as np
import pytest

import kneadflow as kf
from tests.support import words

x, y, z = heyoka.make_vars("x", "y", "z")
r = heyoka.par[0]
sigma = heyoka.par[1]
LORENZ = [(x, sigma * (y - x)), (y, r * x - y - x * z), (z, x * y - 8 / 3 * z)]
UP = heyoka.event_direction.positive
DOWN = heyoka.event_direction.negative


def side(value, threshold=0):
    return "+" if value > threshold else "-" if value < -threshold else ""


@pytest.mark.parametrize(
    ("settings", "event", "direction", "symbol"),
    [
        ({"rule": "winding"}, z - (r - 1), UP, lambda x, r: side(x, np.sqrt(8 / 3 * (r - 1)))),
        ({"rule": "section", "section": "z - r + 1", "direction": "falling"}, z - (r - 1), DOWN, lambda x, r: side(x)),
        ({"rule": "section", "section": "x*y - b*z"}, x * y - 8 / 3 * z, UP, lambda x, r: side(x)),
    ],
)
def test_each_rule_agrees_with_heyokas_events(settings, event, direction, symbol):
    points = np.random.default_rng(4).uniform([25, 4], [150, 60], (60, 2))
    found = []

    def record(integrator, time, _):
        found[-1] += symbol(integrator.update_d_output(time)[0], integrator.pars[0])

    events = [heyoka.nt_event(event, record, direction=direction)]
    integrator = heyoka.taylor_adaptive(LORENZ, [0.0] * 3, nt_events=events, tol=1e-25)
    for point in points:
        found.append("")
        rate = (np.sqrt((point[1] - 1) ** 2 + 4 * point[0] * point[1]) - point[1] - 1) / 2
        integrator.time = 0
        integrator.pars[:] = point
        integrator.state[:] = [1e-9, 1e-9 * (1 + rate / point[1]), 0]
        integrator.propagate_until(25.0)
    ours = words(kf.kneadings("lorenz", {"r": points[:, 0], "sigma": points[:, 1]}, length=12, **settings))
    assert ours == [text[:12] for text in found]
