"""Which flights arrive late: ScaLE, SGLD on as many records, and the maximum-likelihood fit.

It takes the flights from New York in 2013. For the paper's 1.2·10⁸ flights, name the files of the
2009 Data Expo:

    python -m runs.scale.airline --flights expo/*.csv.bz2
"""

import argparse
import sys
import zlib
from pathlib import Path

import numpy as np

import latticemc as lmc
import molecular as mol
from runs.common import save
from runs.scale import flights
from runs.scale.report import (
    DATA,
    effort,
    estimates,
    marginals,
    normal_approximation,
    print_table,
    run_on,
)

BATCH = 1000

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--flights", nargs="+", type=Path, metavar="FILE")
options, sys.argv[1:] = parser.parse_known_args()
records = flights.from_data_expo(options.flights) if options.flights else flights.from_new_york()
table = DATA / f"airline-{zlib.crc32(records.data):08x}.npy"
table.parent.mkdir(parents=True, exist_ok=True)
np.save(table, records)

scale = run_on(table, __file__)
steps = int(scale.state["records"].sum()) // BATCH
sgld = lmc.run(scale.model, mol.Sgld(dt=0.1, batch=BATCH), steps=steps * 10 // 11, seed=1)

names, (mode, sd) = scale.model.series(), normal_approximation(scale.model)
print(f"{len(records):,} flights\n")
means = {"scale": estimates(scale), "sgld": estimates(sgld), "maximum likelihood": mode}
paper = {"the paper's, on all US flights of 1987–2008": [-1.5609, -0.1698, 0.2823, 0.9865]}
print_table("mean", names, means | paper)
sds = {"scale": estimates(scale, "_sd"), "sgld": estimates(sgld, "_sd"), "maximum likelihood": sd}
print_table("standard deviation", names, sds)
print(f"scale: {effort(scale)}.\nsgld: {effort(sgld)}.")
save(marginals(scale, sgld)[0], __file__)
