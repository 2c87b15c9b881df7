from validation import continuum, ensembles, glasses, magnets, posteriors, quantum, spins

CASES = (
    spins.cases()
    + magnets.cases()
    + continuum.cases()
    + posteriors.cases()
    + ensembles.cases()
    + glasses.cases()
    + quantum.cases()
)
