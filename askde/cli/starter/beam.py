"""A stand-in for your simulator: a cantilever beam with a load at its tip. It knows nothing of askde."""

import configparser
import json
import sys

# Density in kg/m^3, and Young's modulus in Pa.
MATERIALS = {"steel": (7850, 210e9), "aluminium": (2700, 70e9)}

inputs = configparser.ConfigParser()
inputs.read(sys.argv[1])
beam = inputs["beam"]
density, modulus = MATERIALS[beam["material"]]
width, height, ribs, length, load = (
    float(beam[key]) for key in ("width", "height", "ribs", "length", "load")
)

# Real simulators fail too. askde records the reason and goes on.
if height / width > 4 + 2 * ribs:
    sys.exit(f"the beam buckles sideways at a slenderness of {height / width:.1f}")

inertia = width * height**3 / 12
stress = load * length * height / (2 * inertia)
sag = load * length**3 / (3 * modulus * inertia)

print(f"mass = {density * width * height * length * (1 + 0.04 * ribs):.6E} kg")
with open("result.json", "w") as file:
    json.dump({"stress": stress / 1e6, "sag": sag * 1e3}, file)  # MPa and mm
