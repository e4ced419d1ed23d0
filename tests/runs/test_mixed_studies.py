"""A few seeds of the generator of mixed studies. scripts/mix.py runs thousands."""

import pytest
from mixing.checks import check


@pytest.mark.slow
@pytest.mark.xdist_group("mixing")  # One worker starts the process that they fork from.
@pytest.mark.parametrize("seed", range(3))
def test_a_random_study_keeps_every_invariant(tmp_path, seed):
    check(seed, tmp_path)
