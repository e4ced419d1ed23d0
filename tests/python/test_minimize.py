import os
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from functions import SAMPLES, bowl
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import gopt_cli
from gopt_cli import minimize

SQUARE = [(-1, 1)] * 2


def test_the_interface():
    assert gopt_cli.__all__ == ["Optimizer", "Result", "minimize", "scipy_method"]
    assert Path(gopt_cli.__file__).with_name("py.typed").exists()


def test_it_calls_in_this_thread_prints_nothing_and_writes_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    callers = set()

    def ellipse(x):
        callers.add((os.getpid(), threading.get_ident(), type(x)))
        return x[0] ** 2 + 2 * x[1] ** 2

    result = minimize(ellipse, SQUARE, [0.2, 0.3], method="APPS")
    assert (result.nfev, result.cached, result.success, result.message) == (35, 8, True, "Step Converged")
    assert result.x == pytest.approx(np.array([0, -0.0125]))
    assert result.fun == pytest.approx(3.125e-4)
    assert callers == {(os.getpid(), threading.get_ident(), np.ndarray)}
    assert (list(tmp_path.iterdir()), capfd.readouterr()) == ([], ("", ""))


@pytest.mark.parametrize("workers", [8, -1])
def test_direct_gives_the_package_sample_on_any_workers(workers):
    arguments = {"method": "DIRECT", "options": {"DIRECT": {"Objective Convergence": 1e-6}}}
    result = minimize(lambda x: SAMPLES["SC"][0](x), SAMPLES["SC"][1], workers=workers, **arguments)
    assert (result.nit, result.nfev, round(result.fun, 5)) == (27, 317, -837.96577)


@pytest.mark.parametrize(
    "bounds", [Bounds(-1, 1), Bounds([-1, -np.inf], [1, 1]), [(None, 1), (-1, None)], None, np.array(SQUARE)]
)
def test_forms_of_bounds(bounds):
    assert minimize(bowl, bounds, x0=np.zeros(2), max_evaluations=100).fun < 1e-3


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"bounds": [1, 2]}, "pair"),
        ({"bounds": [(1, 0)]}, "variable 1"),
        ({"x0": [1, 2, 3]}, "3 values"),
        ({"method": "BFGS"}, "Choose from"),
        ({"workers": 0}, "Workers"),
        ({"options": {"DIRECT": {"Epsilom": 1}}}, "Epsilon"),
        ({"options": {"maxiter": 1}}, "not a section"),
    ],
)
def test_bad_arguments(arguments, said):
    with pytest.raises(ValueError, match=said):
        minimize(**{"fun": bowl, "bounds": SQUARE, **arguments})


@pytest.mark.parametrize("workers", [1, 3])
def test_an_exception_is_a_failed_trial_unless_all_fail(workers):
    def picky(x):
        if x[0] > 0.5:
            raise KeyError("too far")
        return bowl(x)

    result = minimize(picky, SQUARE, method="DIRECT", max_evaluations=100, workers=workers)
    assert result.fun < 1e-3
    assert result.messages["KeyError: 'too far'"] > 0
    with pytest.raises(KeyError, match="too far") as raised:
        minimize(picky, [(0.6, 1)] * 2, workers=workers)
    assert "evaluations failed" in str(raised.value.__cause__)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("kind", [KeyboardInterrupt, SystemExit])
def test_other_exceptions_pass_through_after_clean_up(workers, kind):
    def leave(x):
        raise kind

    before = psutil.Process().children()
    with pytest.raises(kind):
        minimize(leave, SQUARE, workers=workers)
    assert psutil.Process().children() == before


def test_no_valid_point_is_no_success():
    result = minimize(lambda x: np.nan, SQUARE, max_evaluations=5)
    assert (result.success, result.fun, result.messages["NaN"]) == (False, np.inf, 5)


def test_a_function_that_changes_its_argument_changes_no_trial():
    def careless(x):
        value = bowl(x)
        x[:] = 99
        return value

    result = minimize(careless, SQUARE, max_evaluations=100)
    assert bowl(result.x) == result.fun < 1e-3


@pytest.mark.parametrize("workers", [1, 2])
def test_a_vectorized_function_gets_batches(workers):
    def batch(points):
        assert 1 <= len(points) <= 240
        return np.where(points[:, 0] < -0.8, np.nan, ((points - 0.3) ** 2).sum(axis=1))

    options = {"Evaluator": {"Bin Size": 240}, "Solver": {"Synchronous": True}}
    result = minimize(batch, SQUARE, None, "MAGS", 2400, workers, options=options, vectorized=True)
    assert (result.nfev, result.nit, set(result.messages)) == (2400, 10 // workers, {"Success", "NaN"})
    assert result.fun < 1e-4
    with pytest.raises(RuntimeError, match="one value for each"):
        minimize(np.sum, SQUARE, method="MAGS", vectorized=True, workers=workers)


@pytest.mark.parametrize("workers", [1, 2])
def test_scipys_constraints_and_integrality(workers):
    constraints = [LinearConstraint([[1, 0, 1]], ub=3.5), NonlinearConstraint(lambda x: x[:2] @ x[:2], -np.inf, 2)]
    arguments = {"constraints": constraints, "integrality": [0, 0, 1], "max_evaluations": 200, "workers": workers}
    result = minimize(lambda x: -x[0] - x[1] - 0.1 * x[2], [(0, 5)] * 3, **arguments)
    assert (result.success, result.violation < 1e-6) == (True, True)
    assert result.x == pytest.approx([1, 1, 2], abs=0.1)
    assert not minimize(bowl, SQUARE, constraints=NonlinearConstraint(bowl, -2, -1), max_evaluations=20).success


def test_bounds_near_the_largest_number_are_no_bounds():
    result = minimize(
        lambda x: (x[0] - 2) ** 2 + (x[1] - 2) ** 2,
        [(-1e308, 1e308)] * 2,
        [0, 0],
        "APPS",
        options={"Bounds": {"Scaling": [0.1, 0.1]}},
        constraints=LinearConstraint([[1, 1]], ub=2),
    )
    assert result.x == pytest.approx([1, 1], abs=0.01)
