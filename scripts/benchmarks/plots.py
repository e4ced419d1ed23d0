"""The one plot of the benchmarks' page, as plain SVG."""

from collections.abc import Iterable, Mapping

from benchmarks.page import ROOT

_COLOURS = ("#2563b0", "#e08a1e", "#3a9c6e", "#9467bd", "#8c564b", "#7f8b99")
_LEFT, _BOTTOM, _WIDTH, _HEIGHT, _TOP_SHARE = 50, 290, 450, 270, 0.6


def write_curves(name: str, curves: Mapping[str, Iterable[float]]) -> str:
    """Each curve has the share of targets reached after n, 2n, ... 100n evaluations. Returns the Markdown."""

    def place(evaluations: float, share: float) -> tuple[float, float]:
        return round(_LEFT + _WIDTH * evaluations / 100, 1), round(_BOTTOM - _HEIGHT * share / _TOP_SHARE, 1)

    parts = ['<rect width="680" height="335" fill="white"/>']
    for tenth in range(7):
        x, y = place(0, tenth / 10)
        parts.append(
            f'<path d="M{x} {y}h{_WIDTH}" stroke="#e3e7ed"/><text x="{x - 26}" y="{y + 4}">{tenth / 10}</text>'
        )
    parts += [f'<text x="{place(n, 0)[0] - 10}" y="{_BOTTOM + 18}">{n}n</text>' for n in range(20, 101, 20)]
    parts.append(f'<text x="130" y="{_BOTTOM + 38}">Share of targets reached, against evaluations</text>')
    for index, ((label, shares), colour) in enumerate(zip(curves.items(), _COLOURS)):
        points = " ".join("{},{}".format(*place(n, share)) for n, share in enumerate(shares, 1))
        parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(f'<text x="515" y="{40 + 20 * index}" fill="{colour}">{label.replace("`", "")}</text>')
    head = '<svg xmlns="http://www.w3.org/2000/svg" width="680" height="335" font-family="sans-serif" font-size="13">'
    (ROOT / "docs" / f"{name}.svg").write_text("\n".join([head, *parts, "</svg>\n"]))
    return f"![Share of targets reached, against evaluations]({name}.svg)"
