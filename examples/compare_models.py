"""Which equation describes these data best?"""

from pathlib import Path

import jaxeos as jx

data = jx.read_vle(Path(__file__).with_name("co2_ethane.csv"))
comparison = jx.compare(data, models=["pr", "srk", "pt", "ptv"])

print(comparison)
jx.save(comparison.best.model, "best.json")
jx.plot.fit(comparison.best).figure.savefig("best.png")
