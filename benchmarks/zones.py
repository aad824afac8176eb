"""A roof of 27 systems on a 0.1 m grid, with its whole report, beside `fieldfit run` on the example.

python benchmarks/zones.py

The roof is the synthetic one in examples/zones/roof, drawn before and after its change. The two take turns, and
the quickest of three counts.
"""

import tempfile
from pathlib import Path

from harness import Targets, fieldfit

ROOF = Path(__file__).parents[1] / "examples/zones/roof"


def main() -> None:
    runs, roofs, targets = [], [], Targets()
    with tempfile.TemporaryDirectory() as scratch:
        for turn in range(3):
            project = Path(scratch, f"example-{turn}")
            fieldfit("init", project, "--example")
            runs.append(fieldfit("run", project))
            more = ["--at", ROOF / "places.csv", "--grid-m", 0.1, "-o", Path(scratch, "roof.html")]
            roofs.append(fieldfit("zone", ROOF / "site.toml", *more))
    run_s, roof_s = (min(cost.seconds for cost in costs) for costs in (runs, roofs))
    print(f"roof: {roof_s:.1f} s; run on the example: {run_s:.1f} s")
    targets.at_most("the roof's time over the run's", roof_s / run_s, 1)
    targets.at_most("the roof's peak memory, MB", max(cost.peak_mb for cost in roofs), 1000)
    targets.finish()


if __name__ == "__main__":
    main()
