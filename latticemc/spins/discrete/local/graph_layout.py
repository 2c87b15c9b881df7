"""The layout of any graph: a patch holds the sites of one colour that have like links."""

from functools import lru_cache

import numpy as np

from latticemc.geometry._colouring import colour
from latticemc.geometry.graphs import Graph
from latticemc.spins.discrete.local.layout import Builder, Bundle, Layout
from latticemc.spins.discrete.models import States
from latticemc.spins.projections import Whereabouts


@lru_cache(maxsize=4)
def graph_layout(graph: Graph, width: int, coupling_per_site: bool) -> Layout:
    """Unless each site keeps its own couplings, those of one patch must match link by link."""
    adjacency = graph.adjacency
    degrees = np.diff(adjacency.first)
    traits = [degrees, colour(adjacency.first, adjacency.neighbours)]
    if not coupling_per_site:
        kinds = np.searchsorted(graph.distinct_couplings, adjacency.couplings)
        owners = np.repeat(np.arange(graph.sites), degrees)
        for kind in range(1, len(graph.distinct_couplings)):
            traits.insert(0, np.bincount(owners[kinds == kind], minlength=graph.sites))
    order = np.lexsort(traits)
    changes = np.flatnonzero(np.diff(np.stack(traits)[:, order]).any(axis=0)) + 1
    patches = np.split(order, changes)

    builder = Builder(width, np.array([len(sites) for sites in patches]))
    places = np.empty(graph.sites, np.int64)
    for sites, start in zip(patches, builder.starts, strict=True):
        places[sites] = start + np.arange(len(sites))

    couplings, stored = [np.empty(0)], 0
    for sites in patches:
        degree = int(degrees[sites[0]])
        builder.add_patch(Bundle(degree))
        if degree:
            bonds = adjacency.first[sites] + np.arange(degree)[:, None]
            if coupling_per_site:
                which = stored + len(sites) * np.arange(degree)
                couplings.append(adjacency.couplings[bonds].ravel())
                stored += bonds.size
            else:
                which = kinds[bonds[:, 0]]
            builder.add_links(places[adjacency.neighbours[bonds]], 1, 0, which, counted=True)

    def put(states: States, lane: States) -> None:
        lane[..., places] = states

    def take(lane: States, states: States) -> None:
        states[...] = lane[..., places]

    return builder.build(
        put,
        take,
        lambda: Whereabouts(places[order] * width, order[:, None]),
        np.concatenate(couplings) if coupling_per_site else graph.distinct_couplings,
        counts_per_bond=2,
        coupling_per_site=coupling_per_site,
    )
