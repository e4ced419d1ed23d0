"""Published constrained and mixed-integer problems. Each returns f, then constraints that are met at 0 or less.

g01 to g24 are from the CEC 2006 suite of Liang and others; the rest are the field's engineering and process designs.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class Published(NamedTuple):
    function: Callable[[Any], Sequence[float]]
    bounds: Sequence[tuple[float, float]]
    optimum: float
    types: str = ""


def _g01(x: Any) -> list[float]:
    f = 5 * sum(x[:4]) - 5 * sum(v * v for v in x[:4]) - sum(x[4:])
    pairs = [2 * x[i] + 2 * x[j] + x[9 + i] + x[9 + j] - 10 for i, j in ((0, 1), (0, 2), (1, 2))]
    return [
        f,
        *pairs,
        *(x[9 + i] - 8 * x[i] for i in range(3)),
        *(x[9 + i] - 2 * x[3 + 2 * i] - x[4 + 2 * i] for i in range(3)),
    ]


def _g04(x: Any) -> list[float]:
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c * c
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    return [
        5.3578547 * c * c + 0.8356891 * a * e + 37.293239 * a - 40792.141,
        u - 92,
        -u,
        v - 110,
        90 - v,
        w - 25,
        20 - w,
    ]


def _g06(x: Any) -> list[float]:
    a, b = x
    return [(a - 10) ** 3 + (b - 20) ** 3, 100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]


def _g08(x: Any) -> list[float]:
    a, b = x
    f = -(math.sin(2 * math.pi * a) ** 3) * math.sin(2 * math.pi * b) / (a**3 * (a + b))
    return [f, a * a - b + 1, 1 - a + (b - 4) ** 2]


def _g09(x: Any) -> list[float]:
    a, b, c, d, e, f, g = x
    value = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f * f + g**4
    return [
        value - 4 * f * g - 10 * f - 8 * g,
        2 * a * a + 3 * b**4 + c + 4 * d * d + 5 * e - 127,
        7 * a + 3 * b + 10 * c * c + d - e - 282,
        23 * a + b * b + 6 * f * f - 8 * g - 196,
        4 * a * a + b * b - 3 * a * b + 2 * c * c + 5 * f - 11 * g,
    ]


def _g24(x: Any) -> list[float]:
    a, b = x
    return [-a - b, -2 * a**4 + 8 * a**3 - 8 * a * a + b - 2, -4 * a**4 + 32 * a**3 - 88 * a * a + 96 * a + b - 36]


def _spring(x: Any) -> list[float]:
    d, coil, turns = x
    shear = (4 * coil * coil - d * coil) / (12566 * (coil * d**3 - d**4) or 1e-12) + 1 / (5108 * d * d) - 1
    surge = 1 - 140.45 * d / (coil * coil * turns)
    return [(turns + 2) * coil * d * d, 1 - coil**3 * turns / (71785 * d**4), shear, surge, (d + coil) / 1.5 - 1]


def _pressure_vessel(x: Any) -> list[float]:
    shell, head, r, length = 0.0625 * x[0], 0.0625 * x[1], x[2], x[3]
    f = 0.6224 * shell * r * length + 1.7781 * head * r * r + shell * shell * (3.1661 * length + 19.84 * r)
    return [f, 0.0193 * r - shell, 0.00954 * r - head, 1296000 - math.pi * r * r * (length + 4 / 3 * r)]


def _speed_reducer(x: Any) -> list[float]:
    b, m, z, l1, l2, d1, d2 = x
    f = 0.7854 * b * m * m * (3.3333 * z * z + 14.9334 * z - 43.0934) - 1.508 * b * (d1 * d1 + d2 * d2)
    ratios = [
        *(
            27 / (b * m * m * z),
            397.5 / (b * m * m * z * z),
            1.93 * l1**3 / (m * z * d1**4),
            1.93 * l2**3 / (m * z * d2**4),
        ),
        math.sqrt((745 * l1 / (m * z)) ** 2 + 16.9e6) / (110 * d1**3),
        math.sqrt((745 * l2 / (m * z)) ** 2 + 157.5e6) / (85 * d2**3),
        *(m * z / 40, 5 * m / b, b / (12 * m), (1.5 * d1 + 1.9) / l1, (1.1 * d2 + 1.9) / l2),
    ]
    return [f + 7.4777 * (d1**3 + d2**3) + 0.7854 * (l1 * d1 * d1 + l2 * d2 * d2), *(ratio - 1 for ratio in ratios)]


def _yuan(x: Any) -> list[float]:
    a, b, c, p, q, r, s = x
    f = (p - 1) ** 2 + (q - 2) ** 2 + (r - 1) ** 2 - math.log(s + 1) + (a - 1) ** 2 + (b - 2) ** 2 + (c - 3) ** 2
    linear = [p + q + r + a + b + c - 5, p + a - 1.2, q + b - 1.8, r + c - 2.5, s + a - 1.2]
    return [
        f,
        *linear,
        r * r + a * a + b * b + c * c - 5.5,
        q * q + b * b - 1.64,
        r * r + c * c - 4.25,
        q * q + c * c - 4.64,
    ]


def _floudas(x: Any) -> list[float]:
    a, b, y = x
    return [-0.7 * y + 5 * (a - 0.5) ** 2 + 0.8, -math.exp(a - 0.2) - b, b + 1.1 * y + 1, a - y - 0.2]


def _kocis_grossmann(x: Any) -> list[float]:
    return [2 * x[0] + x[1], 1.25 - x[0] ** 2 - x[1], x[0] + x[1] - 1.6]


def _welded_beam(x: Any) -> list[float]:
    weld, length, height, width = x
    load, span, young, shear_modulus = 6000, 14, 30e6, 12e6
    radius = math.hypot(length / 2, (weld + height) / 2)
    inertia = 2 * math.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twisting = load / (math.sqrt(2) * weld * length), load * (span + length / 2) * radius / inertia
    shear = math.sqrt(direct**2 + direct * twisting * length / radius + twisting**2)
    buckling = 4.013 * young * height * width**3 / 6 / span**2
    buckling *= 1 - height / (2 * span) * math.sqrt(young / (4 * shear_modulus))
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (span + length)
    stress, deflection = 6 * load * span / (width * height**2), 4 * load * span**3 / (young * height**3 * width)
    return [cost, shear - 13600, stress - 30000, weld - width, deflection - 0.25, load - buckling]


def _three_bar_truss(x: Any) -> list[float]:
    a, b = x
    stiffness = math.sqrt(2) * a * a + 2 * a * b
    stresses = (2 * (math.sqrt(2) * a + b) / stiffness, 2 * b / stiffness, 2 / (a + math.sqrt(2) * b))
    return [100 * (2 * math.sqrt(2) * a + b), *(stress - 2 for stress in stresses)]


def _cantilever(x: Any) -> list[float]:
    return [0.0624 * sum(x), sum(c / side**3 for c, side in zip((61, 37, 19, 7, 1), x)) - 1]


def _tubular_column(x: Any) -> list[float]:
    d, t = x
    buckling = 8 * 2500 * 250**2 / (math.pi**3 * 0.85e6 * d * t * (d * d + t * t))
    return [9.82 * d * t + 2 * d, 2500 / (math.pi * d * t * 500) - 1, buckling - 1]


def _heat_exchangers(x: Any) -> list[float]:
    a, b, c, d, e, f, g, h = x
    balances = [0.0025 * (d + f) - 1, 0.0025 * (e + g - d) - 1, 0.01 * (h - e) - 1]
    transfers = [833.33252 * d + 100 * a - a * f - 83333.333, 1250 * (e - d) + b * (d - g)]
    return [a + b + c, *balances, *transfers, 1250000 + c * (e - h) - 2500 * e]


_REDUCER_BOUNDS = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]

PUBLISHED = {
    "g01": Published(_g01, [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], -15),
    "g04": Published(_g04, [(78, 102), (33, 45), (27, 45), (27, 45), (27, 45)], -30665.5387),
    "g06": Published(_g06, [(13, 100), (0, 100)], -6961.81388),
    "g08": Published(_g08, [(1e-5, 10)] * 2, -0.095825),
    "g09": Published(_g09, [(-10, 10)] * 7, 680.630057),
    "g24": Published(_g24, [(0, 3), (0, 4)], -5.508013),
    "spring": Published(_spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.0126652),
    "pressure vessel": Published(_pressure_vessel, [(1, 99), (1, 99), (10, 200), (10, 200)], 6059.7143, "IICC"),
    "speed reducer": Published(_speed_reducer, _REDUCER_BOUNDS, 2994.4711, "CCICCCC"),
    "Yuan": Published(_yuan, [(0, 1.2), (0, 1.8), (0, 2.5)] + [(0, 1)] * 4, 4.579582, "CCCIIII"),
    "Floudas": Published(_floudas, [(0.2, 1), (-2.22554, -1), (0, 1)], 1.076543, "CCI"),
    "Kocis and Grossmann": Published(_kocis_grossmann, [(0, 1.6), (0, 1)], 2, "CI"),
}

# Engineering designs in continuous variables.
DESIGNS = {
    "welded beam": Published(_welded_beam, [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852),
    "three-bar truss": Published(_three_bar_truss, [(0.01, 1)] * 2, 263.895843),
    "cantilever": Published(_cantilever, [(0.5, 100)] * 5, 1.339956),
    "tubular column": Published(_tubular_column, [(2, 14), (0.2, 0.8)], 26.5313),
    "heat exchangers": Published(_heat_exchangers, [(100, 1e4), (1e3, 1e4), (1e3, 1e4), *[(10, 1e3)] * 5], 7049.248),
    "pressure vessel": Published(_pressure_vessel, [(1, 99), (1, 99), (10, 200), (10, 200)], 5885.333),
    "speed reducer": Published(_speed_reducer, _REDUCER_BOUNDS, 2994.4711),
    **{name: PUBLISHED[name] for name in ("spring", "g04", "g09")},
}
