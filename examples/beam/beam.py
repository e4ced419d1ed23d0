"""Stands in for a structural code: a tube, clamped at one end and loaded at the other. Run: beam.py INPUT"""

import json
import math
import sys
from pathlib import Path

# Young's modulus in MPa, density in kg/m³, and yield strength in MPa.
MATERIALS = {
    "steel": (210_000, 7850, 355),
    "aluminium": (70_000, 2700, 240),
    "titanium": (114_000, 4430, 830),
    "glass fibre": (35_000, 1900, 300),
}
STATIONS = 10

tube = json.loads(Path(sys.argv[1]).read_text())
modulus, density, strength = MATERIALS[tube["material"]]
outer, inner, length, load = tube["outer radius"], tube["inner radius"], tube["length"], tube["load"]
inertia = math.pi / 4 * (outer**4 - inner**4)

rows = ["position (mm),stress (MPa)"]
for position in (length * station / STATIONS for station in range(STATIONS + 1)):
    rows.append(f"{position:g},{load * (length - position) * outer / inertia:.10g}")
Path("stress.csv").write_text("\n".join(rows) + "\n")
print(f"yield strength = {strength} MPa")
print(f"total mass = {density * math.pi * (outer**2 - inner**2) * length * 1e-9:.10g} kg")
print(f"tip deflection = {load * length**3 / (3 * modulus * inertia):.10g} mm")
