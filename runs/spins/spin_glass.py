"""The overlap of two replicas of a ±J spin glass, above and below the transition near T = 1.1."""

import latticemc as lmc
from runs.common import panels, run_job, save

parts = run_job(__file__)
for part in parts:
    found = part.estimates
    print(
        f"T = {part.model.temperature:.1f}: energy {found['energy']}, "
        f"overlap² {found['overlap2']}, swap rate {found['swap_rate'].mean:.2f}"
    )
trips = parts[0].series["round_trips"][:].sum(axis=1)
print(f"Round trips in a chain: {trips.mean():.0f} on average, and at least {trips.min():.0f}.")

cold, hot, binder = panels(3)
for axes, part in ((cold, parts[0]), (hot, parts[-1])):
    lmc.plots.histogram(part, "overlap", axes).set(
        title=f"T = {part.model.temperature}", xlim=(-1, 1)
    )
save(lmc.plots.scan(parts, "overlap_binder", binder), __file__)
