import random

from hypothesis import given
from hypothesis import strategies as st

from gopt_cli.trials.cache import make_cache


@given(st.integers(1, 5), st.integers(0, 1000))
def test_a_near_look_up_agrees_with_a_full_scan(size, seed):
    generator = random.Random(seed)
    tolerances = [generator.choice([0.01, 0.125, 0.3]) for _ in range(size)]
    cache, kept = make_cache(tolerances), []
    for _ in range(150):
        x = tuple(generator.choice([generator.uniform(-1, 1), generator.randint(-4, 4) / 8]) for _ in range(size))
        near = [y for y in kept if all(abs(a - b) <= t for a, b, t in zip(x, y, tolerances))]
        cell = cache.cell(x)
        if near:
            assert cell.value in near
        else:
            assert cell.value is None
            cell.value = x
            kept.append(x)


def test_an_exact_cache_tells_neighbouring_doubles_apart():
    cache = make_cache([0.0, 0.0])
    cache.cell((-1.0, 0.3)).value = "here"
    assert cache.get((-1.0, 0.3)) == "here"
    assert cache.get((-1.0, 0.30000000000000004)) is None
    assert cache.get((-2.0, 0.3)) is None
