"""What follows from the series `energy` of any model, where that is per site or per particle."""

from latticemc.analysis.estimates import Estimate
from latticemc.analysis.resampling import variance
from latticemc.core.declaration import Observable
from latticemc.core.model import Recorded


def specific_heat(series: Recorded, sites: int, temperature: float) -> Estimate:
    return variance(series["energy"]).scaled(sites / temperature).scaled(1 / temperature)


def declared_specific_heat(sites: int) -> Observable:
    return Observable(lambda mean, kt: sites * mean("energy", 2, central=True) / kt**2, peaks=True)
