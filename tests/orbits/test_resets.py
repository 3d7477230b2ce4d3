"""Resets, against exact solutions and values from SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kneadflow as kf
from kneadflow import Attractor, Status

CHAOTIC = {"a": 0.2, "b": 2, "c": -56, "d": -16, "I": -99}


def leaky(drive="I", **keys):
    """The leaky integrator, whose period is log(I/(I − 1))."""
    events = [{"rising": "v - 1", "reset": {"v": 0}, "symbol": 1}]
    usual = {"parameters": {"I": 1.5, "A": 0}, "start": [0], "events": events}
    return kf.Model(equations={"v": f"{drive} - v"}, **usual | keys)


BALL = kf.Model(
    equations={"h": "v", "v": -1},
    parameters={"e": 0.8, "h0": 1, "v0": 0},
    start=["h0", "v0"],
    events=[{"falling": "h", "reset": {"v": "-e*v"}, "symbol": 1}],
)
IMPACTS = kf.Model(
    equations={"x": "v", "v": "-2*z*v - x + cos(w*t)"},
    parameters={"w": 2.8, "r": 0.8, "z": 0.01},
    start=[0.5, 0],
    events=[{"falling": "x", "reset": {"v": "-r*v"}, "symbol": 1}, {"maximum": "x", "symbol": -1}],
)


def pair(start, pulse=0, drive=1.5):
    """Two leaky integrators, each of which sends the other a pulse."""
    events = [
        {"rising": "x - 1", "reset": {"x": 0, "y": f"y + {pulse}"}, "symbol": 1},
        {"rising": "y - 1", "reset": {"y": 0}, "symbol": -1},
    ]
    return kf.Model(equations={"x": "1.5 - x", "y": f"{drive} - y"}, start=start, events=events)


def test_the_neuron_of_izhikevich_has_scipys_cycles_and_chaos():
    cycles = kf.attractors("izhikevich", {"c": [-65, -50], "d": [8, 2]})
    assert cycles.peaks.values.tolist() == [1, 5]
    assert cycles.period.values == pytest.approx([44.8124137, 59.3113330], rel=2e-8)
    assert cycles.maximum.values == pytest.approx([30, 30], abs=1e-9)
    start = {"v": -65, "u": -100}
    assert kf.attractors("izhikevich", CHAOTIC, start=start).attractor == Attractor.CHAOS
    spectrum = kf.lyapunov("izhikevich", CHAOTIC, start=start, count=2, time=2e5)
    assert spectrum.exponents.values == pytest.approx([0.1, 0], abs=0.002)
    assert spectrum.attractor == Attractor.CHAOS


def test_a_leaky_integrator_has_its_exact_period_or_rests_below_the_threshold():
    drives = np.array([0.5, 0.999, 0.99999, 1.00001, 1.001, 1.5, 100])
    result = kf.attractors(leaky(), {"I": drives})
    assert result.attractor.values.tolist() == [Attractor.EQUILIBRIUM] * 3 + [Attractor.CYCLE] * 4
    assert result.period.values[3:] == pytest.approx(np.log(drives[3:] / (drives[3:] - 1)), rel=1e-5)
    assert result.period.values[5:] == pytest.approx(np.log(drives[5:] / (drives[5:] - 1)), rel=1e-8)
    assert result.peaks.values[3:].tolist() == [1] * 4
    assert kf.lyapunov(leaky(), {"I": drives}).exponents.values[:, 0] == pytest.approx([-1] * 3 + [0] * 4, abs=0.02)
    assert kf.kneadings(leaky(), {"I": drives}).status.values.tolist() == [Status.CAPTURED] * 3 + [Status.COMPLETE] * 4


def test_an_equilibrium_on_the_threshold_is_no_cycle():
    for compute in (kf.attractors, kf.lyapunov):
        result = compute(leaky(), {"I": 1})
        assert result.attractor == Attractor.EQUILIBRIUM or result.status == Status.GRAZING
    assert kf.kneadings(leaky(), {"I": 1}).status in (Status.GRAZING, Status.TIME_LIMIT)


def test_an_orbit_has_the_states_before_and_after_each_reset():
    path = kf.orbit(leaky(), length=4)
    assert path.event_time.values == pytest.approx(math.log(3) * np.arange(1, 5), rel=1e-13)
    assert path.event_state.values[:, 0] == pytest.approx([1] * 4, abs=1e-13)
    assert (np.diff(path.time) > 0).all()
    assert path.state.values[np.diff(path.state.values[:, 0], prepend=0) < 0, 0].tolist() == [0] * 4
    assert kf.cusp_map(kf.orbit(leaky(), time=5), "v").maximum.values == pytest.approx([1] * 3)
    assert kf.cusp_map(kf.orbit(BALL, time=9), "h").maximum.values == pytest.approx(0.8 ** np.array([2, 4, 6, 8]))


def test_the_exponents_of_an_impact_oscillator_add_up_to_its_losses():
    """Each impact shrinks areas by r², and the damping shrinks them at the rate 2z."""
    for point in ({"w": 2, "z": 0.01}, {"w": 2.8, "z": 0}):
        result = kf.lyapunov(IMPACTS, point, count=2, time=20_000)
        path = kf.orbit(IMPACTS, point, time=20_100)
        rate = ((path.symbols == 1) & (path.event_time > 100)).sum().item() / 20_000
        error = 2e-3 if result.attractor == Attractor.CHAOS else 3e-5  # In chaos the two orbits part.
        assert result.exponents.sum() == pytest.approx(2 * math.log(0.8) * rate - 2 * point["z"], abs=error)


def test_a_forced_integrator_has_the_exponent_of_its_firing_map():
    model = leaky("I + A*sin(2*pi*t)")
    point = {"I": 1.6, "A": 0.5}
    times = kf.orbit(model, point, time=200).event_time.values
    assert times[-1] - times[-2] == pytest.approx(1)
    drive = 1.6 + 0.5 * math.sin(2 * math.pi * times[-1])
    exact = math.log(drive / (drive - 1)) - 1
    assert kf.attractors(model, point).exponent == pytest.approx(exact, rel=1e-3)
    assert kf.lyapunov(model, point).exponents[0] == pytest.approx(exact, rel=1e-4)


def test_the_word_of_an_impact_oscillator_is_scipys():
    def wall(t, state):
        return state[0]

    def top(t, state):
        return state[1]

    def field(t, state):
        return [state[1], -0.02 * state[1] - state[0] + math.cos(2.8 * t)]

    wall.terminal = True
    wall.direction = top.direction = -1
    word, now, state = [], 0, [0.5, 0]
    while len(word) < 24:
        flight = solve_ivp(
            field, (now, now + 99), state, "DOP853", events=[wall, top], rtol=1e-12, atol=1e-14, max_step=0.1
        )
        word += [-1] * (flight.t_events[1] > 0).sum() + [1]
        now, state = flight.t[-1], [1e-300, -0.8 * flight.y[1, -1]]
    result = kf.kneadings(IMPACTS, length=24, verify=True)
    assert result.symbols.values.tolist() == word[:24]
    assert result.trusted == 24


@pytest.mark.parametrize("point", [{}, {"e": 0}, {"e": 0.99}, {"h0": 0}], ids=str)
def test_a_ball_that_comes_to_rest_chatters(point):
    assert kf.attractors(BALL, point).status == Status.CHATTER
    assert kf.lyapunov(BALL, point).status == Status.CHATTER
    assert kf.kneadings(BALL, point, length=3000).status == Status.CHATTER
    path = kf.orbit(BALL, point | {"h0": 1}, time=1000)
    e = point.get("e", 0.8)
    assert path.time[-1] == pytest.approx(math.sqrt(2) * (1 + e) / (1 - e), rel=1e-5)
    assert path.observable.min() > -1e-12


def test_a_ball_on_a_moving_table_never_falls_through():
    events = [{"falling": "h - A*sin(t)", "reset": {"v": "(1 + e)*A*cos(t) - e*v"}}]
    model = kf.Model(equations={"h": "v", "v": -1}, parameters={"A": 1, "e": 0.5}, start=[3, 0], events=events)
    chance = np.random.default_rng(0)
    result = kf.attractors(model, {"A": chance.uniform(0.2, 3, 200), "e": chance.uniform(0, 0.9, 200)})
    assert set(result.status.values) - {Status.GRAZING} == {Status.COMPLETE, Status.CHATTER}
    assert not (result.minimum < -result.A - 1e-9).any()


def test_an_orbit_that_touches_a_wall_passes_it_or_says_so():
    events = [{"rising": "x - wall", "reset": {"v": "-v/2"}}]
    model = kf.Model(equations={"x": "v", "v": "-x"}, parameters={"wall": 1}, start=[0, 1], events=events)
    touching, apart = (kf.attractors(model, {"wall": wall}) for wall in (1, 1 + 1e-4))
    assert apart.period == pytest.approx(2 * np.pi)
    assert touching.status == Status.GRAZING or touching.period == pytest.approx(2 * np.pi)
    assert kf.orbit(model, {"wall": 1 - 1e-6}, time=2).state[-1, 1] != kf.orbit(model, {"wall": 2}, time=2).state[-1, 1]


def test_a_start_on_the_threshold_is_reset_only_if_it_crosses():
    assert kf.orbit(leaky(start=[1]), length=2).event_time.values == pytest.approx([0, math.log(3)])
    assert kf.orbit(BALL, {"h0": 0, "v0": -1}, length=2).event_time.values == pytest.approx([0, 1.6])
    assert kf.orbit(BALL, {"h0": 0, "v0": 1}, length=2).event_time.values == pytest.approx([2, 3.6])
    assert kf.attractors(leaky(start=[1.2])).maximum == pytest.approx(1.5)  # It has never crossed.


def test_two_resets_at_once_both_act_and_keep_their_own_timing():
    twins = pair([0, 0])
    assert kf.kneadings(twins, length=20).symbols.values.tolist() == [1, -1] * 10
    assert kf.attractors(twins).period == pytest.approx(math.log(3))
    assert kf.lyapunov(twins, count=2).exponents.values == pytest.approx([0, 0], abs=0.003)


def test_a_reset_can_push_the_state_across_another_threshold():
    driven = pair([0, 0], pulse=0.6, drive=0.9)
    path = kf.orbit(driven, length=4)
    assert path.symbols.values.tolist() == [1, -1] * 2
    assert path.event_time.values == pytest.approx(math.log(3) * np.array([1, 1, 2, 2]))
    assert kf.attractors(driven, observable="y").maximum == pytest.approx(0.6)
    first, second = kf.lyapunov(driven, count=2).exponents.values
    assert abs(first) < 0.002
    assert second < -10  # The second neuron forgets its state entirely.


@pytest.mark.parametrize(
    "event", [{"rising": "sin(t)"}, {"falling": "mod(t, 2*pi) - 1"}, {"maximum": "cos(t)"}], ids=str
)
def test_periodic_kicks_give_the_cycle_of_their_map(event):
    events = [event | {"reset": {"x": "a*x + 1"}}]
    model = kf.Model(equations={"x": "-x/10"}, parameters={"a": 0.5}, start=[0], events=events)
    factor = 0.5 * math.exp(-np.pi / 5)
    result = kf.attractors(model)
    assert (result.peaks, result.period) == (1, pytest.approx(2 * np.pi))
    assert result.maximum == pytest.approx(1 / (1 - factor))
    assert result.exponent == pytest.approx(math.log(factor) / (2 * np.pi), rel=1e-4)
    assert kf.orbit(model, time=6).state[-1] == 0


def test_a_condition_chooses_the_reset_and_the_symbol():
    events = [
        {"rising": "x - 1", "where": "n > 1.5", "reset": {"x": 0, "n": 0}, "symbol": -1},
        {"rising": "x - 1", "reset": {"x": 0.5, "n": "n + 1"}, "symbol": 1},
    ]
    model = kf.Model(equations={"x": 1, "n": 0}, start=[0, 0], events=events)
    assert kf.kneadings(model, length=6).symbols.values.tolist() == [1, 1, -1] * 2
    result = kf.attractors(model)
    assert (result.peaks, result.period) == (3, pytest.approx(2))


@pytest.mark.parametrize("event", [{"maximum": "v"}, {"falling": "1 - v"}, {"falling": "v - 0.5"}], ids=str)
def test_other_events_see_a_reset_once(event):
    model = leaky(events=[event | {"symbol": 1}, {"rising": "v - 1", "reset": {"v": 0}}])
    assert kf.orbit(model, length=40, uniform=True).event_time.values == pytest.approx(math.log(3) * np.arange(1, 41))


def test_a_reset_that_leaves_the_orbit_on_its_threshold_acts_once():
    events = [{"rising": "x", "reset": {"n": "n + 1"}}]
    model = kf.Model(equations={"x": "y", "y": "(1 - x^2)*y - x", "n": 0}, start=[2, 0, 0], events=events)
    assert kf.orbit(model, time=66.6).state[-1, 2] == 10
    assert kf.attractors(model).period == pytest.approx(6.6632868593)


def test_a_switch_at_the_threshold_does_not_hide_it():
    model = leaky("I - 9*heaviside(v - 1)")
    assert kf.attractors(model).period == pytest.approx(math.log(3))


def test_a_separatrix_meets_a_threshold_close_to_its_saddle():
    events = [{"rising": "x - 1e-6", "reset": {"x": 5e-7}, "symbol": 1}]
    model = kf.Model(equations={"x": "x", "y": "-y"}, saddle=[0, 0], observable="x", events=events)
    assert np.diff(kf.orbit(model, length=3).event_time) == pytest.approx([math.log(2)] * 2)


def test_starts_sweeps_and_basins_find_rest_beside_spiking(tmp_path):
    """Above its unstable equilibrium, the quadratic integrator fires for ever."""
    events = [{"rising": "v - 2", "reset": {"v": 1}}]
    model = kf.Model(equations={"v": "v^2 + I"}, parameters={"I": -0.25, "v0": 1}, start=["v0"], events=events)
    found = kf.attractors(model, starts=32, box={"v": (-2, 1.9)})
    assert found.attractor.values[:3].tolist() == [Attractor.EQUILIBRIUM, Attractor.CYCLE, Attractor.NONE]
    assert found.period[1] == pytest.approx(math.log(1.8))
    swept = kf.attractors(model, {"I": np.linspace(-1.5, 0.5, 6), "v0": 0}, follow=True)
    assert (swept.attractor == Attractor.CYCLE).sum("point").values.tolist() == [2, 4]
    scan = kf.run_scan(model, x="v0=-1:1.9:20", attractors={}, out=tmp_path / "basins.zarr")
    assert len(kf.plot_scan(scan).figure.axes[-1].get_legend().get_texts()) == 2


@pytest.mark.parametrize(
    ("compute", "message"),
    [
        (lambda: leaky(events=[{"rising": "v - 1"}]), "events.0: symbol: is missing; add it, or a `reset`"),
        (lambda: leaky(events=[{"rising": "v - 1", "reset": {"I": 0}}]), "events.0.reset: 'I' is not a variable"),
        (lambda: leaky(events=[{"rising": "v - 1", "reset": {"v": "w"}}]), "events.0.reset.v: .*'w'"),
        (lambda: kf.Model(map={"x": "x"}, start=[0], events=[{"reset": {"x": 0}}]), "a map has no reset"),
        (lambda: kf.kneadings(leaky(), backward=True), "resets, which cannot be undone"),
        (lambda: kf.kneadings(leaky(), precision="extended"), "cannot locate resets"),
        (
            lambda: kf.bifurcation_curve(leaky(), "fold", x="I=0:2", y="A=0:1", near={"I": 1, "A": 0}),
            "has resets, and continuation needs",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(compute, message):
    with pytest.raises(kf.InputError, match=message):
        compute()


def test_a_files_resets_outlast_other_events():
    model = kf.load_model("izhikevich", events=[{"rising": "v", "symbol": -1}])
    assert kf.kneadings(model, length=3).symbols.values.tolist() == [-1] * 3
    assert kf.Model(**model.to_dict()) == model
