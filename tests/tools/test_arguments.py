"""The Python functions take their flags' spellings too, and name what they cannot take."""

import warnings

import pytest

import igfw


@pytest.fixture(scope="module")
def result():
    return igfw.run("sod", cells=20, set={"output.times": [0.1]})


def test_an_argument_may_be_spelled_as_its_flag_is(result):
    table = igfw.export(result, at={"x": 0.5}, time=0.1, variable=["rho", "mach"])
    assert igfw.export(result, at="x=0.5", time="0.1", variable="rho,mach").equals(table)
    assert igfw.export(result, at={"X": "1/2"}, time=result.frames.time[0], variable="rho,mach").equals(table)
    figure = igfw.plot(result, zoom="0.6,0.9", size="3x2", range="0,2", labels="mine", variable=["p"])
    assert (figure.axes[0].get_ylim(), figure.get_size_inches().tolist()) == ((0, 2), [3, 2])
    assert igfw.run("sod", cells=20, set="time.end=0.01", out="run").summary["time"] == 0.01
    assert igfw.resume(igfw.open("run"), set=["time.end=0.02"]).summary["time"] == 0.02


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda run: igfw.export(run, at={"x": "mean"}), "--at: in 'mean': unknown name"),
        (lambda run: igfw.export(run, at=0.5), "--at: .* as in z=1.5"),
        (lambda run: igfw.export(run, time="end"), "--time"),
        (lambda run: igfw.export(run, variable=5), "--variable"),
        (lambda run: igfw.plot(run, zoom=0.6), "--zoom: .* two numbers"),
        (lambda run: igfw.plot(run.final), "found a Dataset; expected a Result"),
        (lambda _: igfw.plot(igfw.Simulation("sod")), "found a Simulation; expected a Result"),
        (lambda run: igfw.plot(run, reference=run), "--reference: this result has no folder"),
        (igfw.resume, "no folder"),
        (igfw.run, "found a Result; expected a name or a path"),
        (lambda _: igfw.run({"grid": {}}), r"Case\(\*\*tables\)"),
        (lambda _: igfw.run("sod", threads=1.5), "threads: .* whole number"),
        (lambda _: igfw.run("sod", callback=3), "callback"),
    ],
)
def test_an_argument_that_cannot_be_read_is_named(result, call, words):
    with pytest.raises(igfw.InputError, match=words):
        call(result)


def test_steps_backwards_get_a_warning():
    with pytest.warns(UserWarning, match="cannot go back"):
        igfw.Simulation("sod").advance(steps=-1)


def test_the_state_is_a_copy_until_it_is_assigned():
    simulation = igfw.Simulation(igfw.Case.load("sod", cells=20))
    simulation.state.rho[:] = 2
    assert simulation.state.rho.max() == 1
    with warnings.catch_warnings(action="error"):
        state = simulation.state
        state.rho[:] = 2
        state["p"] = 3 * simulation.state.p
        simulation.state = state
        simulation.advance(steps=1)
