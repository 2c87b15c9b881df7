"""Every model under every sampler that applies, against exact answers: `python -m validation`."""

import argparse
import multiprocessing
import sys
import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from validation import CASES
from validation.faults import FAULTS
from validation.trial import Outcome, attempt, normality, objections


def _attempt(index: int, coarser: float) -> Outcome:
    return attempt(CASES[index], coarser)


def _plant(fault: str) -> list[str]:
    return objections(FAULTS[fault]())


def _compare(pool, chosen: list[int], coarser: float) -> list[str]:
    print(f"{'model':38}{'sampler':29}{'estimate':10}{'exact':>11}   error      z  worst  CPU s")
    outcomes = []
    for it in pool.imap(partial(_attempt, coarser=coarser), chosen):
        outcomes.append(it)
        print(
            f"{it.name:38}{it.sampler:29}{it.estimate:10}{it.exact:11.6f} {it.error:7.1e} "
            f"{it.z:6.2f} {it.worst_z:6.2f} {it.cpu_seconds:6.1f}",
            flush=True,
        )
    z = np.array([outcome.z for outcome in outcomes])
    chances = ", ".join(f"{what} {p:.2g}" for what, p in normality(z).items())
    print(f"\n{len(z)} z-scores: mean {z.mean():.2f}, rms {np.sqrt(z @ z / len(z)):.2f}")
    print(f"p-values for a standard normal: {chances}\n")
    return objections(outcomes)


def _catch_faults(pool) -> list[str]:
    missed = []
    for fault, found in zip(FAULTS, pool.imap(_plant, FAULTS), strict=True):
        print(f"Planted {fault}: {found[0] if found else 'NOT CAUGHT'}.", flush=True)
        missed += [f"{fault} goes unnoticed"] * (not found)
    return missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the cases with this in the model or sampler")
    parser.add_argument("--coarser", type=float, default=1, help="allow errors this much larger")
    options = parser.parse_args()
    chosen = [k for k, c in enumerate(CASES) if options.only in f"{c.name} {c.sampler.kind}"]
    if not chosen:
        parser.error(f'no case has "{options.only}" in it')
    warnings.filterwarnings("ignore", "The couplings are frustrated|This is approximate")
    with multiprocessing.get_context("fork").Pool(None, threadpool_limits, (1,)) as pool:
        failures = _compare(pool, chosen, options.coarser)
        if len(chosen) == len(CASES) and options.coarser == 1:
            failures += _catch_faults(pool)
    if failures:
        sys.exit("\n".join(f"FAILED: {failure}." for failure in failures))


main()
