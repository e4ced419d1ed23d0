"""A rainfall-runoff model: catchment.py CAPACITY SHAPE QUICK_SHARE QUICK_DAYS SLOW_DAYS

Soil stores of many sizes overflow (Moore's probability-distributed model) into a quick and a slow reservoir. It writes
the daily flow to flow.csv, and prints the peak flow if a storm of 80 mm were to follow the last day.
"""

import csv
import sys
from pathlib import Path

STORM = [("", 50.0, 0.5), ("", 30.0, 0.5), ("", 0.0, 0.5)]


def flows(weather: list[tuple[str, float, float]], parameters: list[float]) -> list[float]:
    """In millimetres a day. All stores start empty, so the first months are a warm-up."""
    capacity, shape, quick_share, quick_days, slow_days = parameters
    full = capacity / (1 + shape)
    soil = quick = slow = 0.0
    daily = []
    for _, rain, evaporation in weather:
        level = min(capacity, capacity * (1 - (1 - soil / full) ** (1 / (1 + shape))) + rain)
        wetter = full * (1 - (1 - level / capacity) ** (1 + shape))
        runoff, soil = rain - (wetter - soil), wetter * (1 - evaporation / full)
        quick, slow = quick + quick_share * runoff, slow + (1 - quick_share) * runoff
        daily.append(quick / quick_days + slow / slow_days)
        quick, slow = quick - quick / quick_days, slow - slow / slow_days
    return daily


with Path(__file__).with_name("weather.csv").open() as file:
    record = [(row["date"], float(row["rain"]), float(row["evaporation"])) for row in csv.DictReader(file)]
simulated = flows(record + STORM, [float(word) for word in sys.argv[1:]])
lines = (f"{day},{flow:.6g}\n" for (day, _, _), flow in zip(record, simulated))
Path("flow.csv").write_text("date,flow\n" + "".join(lines))
print(f"storm peak: {max(simulated[len(record) :]):.6g}")
