"""Print pip constraints that pin every lower bound in setup.cfg, those of the extras too."""

import re
from pathlib import Path

config = Path(__file__).parents[1].joinpath("setup.cfg").read_text(encoding="utf-8")
for name, version in re.findall(r"([\w.-]+)(?:\[\w+\])?>=([\d.]+)", config):
    print(f"{name}=={version}")
# pandas 2.2 fails on the time zones of later versions.
print("python-dateutil<3")
