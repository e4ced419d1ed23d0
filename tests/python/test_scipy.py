"""scipy's ways of saying things."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import NonlinearConstraint

from gopt_cli import minimize, scipy_method

BOX = [(-5, 5)] * 2


def distance(x, centre=1.0):
    return float(((x - centre) ** 2).sum())


@pytest.mark.parametrize("args", [(2.0,), 2.0, np.array([2.0, 2.0])])
def test_further_arguments(args):
    assert minimize(distance, BOX, max_evaluations=30, args=args).x == pytest.approx([2, 2], abs=1e-5)


@pytest.mark.parametrize(
    ("constraints", "x"),
    [
        ({"type": "ineq", "fun": lambda x, most: most - x.sum(), "args": (1,)}, [0.5, 0.5]),
        ([{"type": "eq", "fun": lambda x: x[0] - 3}, {"type": "ineq", "fun": lambda x: [x[1] - 2, 9]}], [3, 2]),
        (NonlinearConstraint(lambda x: x, [0], [0.5]), [0.5, 0.5]),
        (NonlinearConstraint(lambda x: [np.inf, -x[0]], 0, np.inf), [0, 1]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_forms_of_constraints(constraints, x):
    result = minimize(distance, BOX, max_evaluations=60, constraints=constraints)
    assert (result.success, result.messages) == (True, {"Success": 60})
    assert result.x == pytest.approx(x, abs=1e-3)


def test_the_function_is_never_called_outside_a_constraint_that_is_kept_feasible():
    sums = []

    def watched(x):
        sums.append(x.sum())
        return distance(x)

    constraint = NonlinearConstraint(np.sum, -np.inf, 0, keep_feasible=True)
    result = minimize(watched, BOX, [-2, -1], max_evaluations=100, constraints=constraint)
    assert max(sums) <= 0
    assert result.fun == pytest.approx(2, abs=0.01)


def test_one_pair_of_bounds_serves_all_variables():
    assert minimize(distance, [(2, 5)], [3, 4], max_evaluations=20).x == pytest.approx([2, 2])


def test_a_vector_by_mistake_gets_a_note():
    assert "2 values" in minimize(lambda x: x**2, BOX, max_evaluations=5).notes[0]


def test_a_dictionary_without_a_type_is_refused():
    with pytest.raises(ValueError, match='"ineq" or "eq"'):
        minimize(distance, BOX, constraints={"fun": np.sum})


def test_as_a_method_of_scipy():
    points, constraint = [], {"type": "ineq", "fun": lambda x: 3 - x.sum()}
    given = {"args": (2.0,), "bounds": BOX, "constraints": constraint, "callback": points.append}
    result = optimize.minimize(distance, [0, 0], method=scipy_method, options={"maxfev": 40, "seed": 1}, **given)
    assert isinstance(result, optimize.OptimizeResult)
    assert (result["nfev"], len(points), result.success, result.status) == (40, 40, True, 0)
    assert result.x == pytest.approx([1.5, 1.5], abs=1e-4) == points[-1]
    assert "nfev: 40" in repr(result)


def test_scipys_callback_may_stop_it_and_unused_options_get_a_warning():
    def stop(intermediate_result):
        if intermediate_result.fun < 1e-8:
            raise StopIteration

    with pytest.warns(optimize.OptimizeWarning, match="does not use jac, tol"):
        result = optimize.minimize(distance, [0, 0], method=scipy_method, jac=np.sign, tol=1e-3, callback=stop)
    assert (result.message, result.fun < 1e-8, result.nfev < 30) == ("Stopped By Callback", True, True)


def test_several_values_where_one_is_meant_give_a_warning():
    with pytest.warns(optimize.OptimizeWarning, match="only the first"):
        optimize.minimize(lambda x: (x - 1) ** 2, [0, 0], method=scipy_method, options={"maxfev": 3})


def test_a_callback_gets_real_points_and_its_stop_is_no_success():
    seen = []

    def stop_at_third(x):
        seen.append(x)
        if len(seen) == 3:
            raise StopIteration

    result = optimize.minimize(
        lambda x: distance(x) if x.any() else None, [0, 0], method=scipy_method, callback=stop_at_third
    )
    assert (result.success, result.status, result.nfev) == (False, 99, 3)
    assert np.isfinite(seen).all() and seen[0].tolist() == [0, 0]
