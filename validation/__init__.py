from validation import continuum, posteriors, spins

CASES = spins.cases() + continuum.cases() + posteriors.cases()
