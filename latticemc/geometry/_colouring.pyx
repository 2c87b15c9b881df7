"""Colouring a graph so that no two neighbours share a colour."""

import numpy as np

from libc.stdint cimport int64_t


def colour(const int64_t[::1] first, const int64_t[::1] neighbours):
    """Colour greedily, breadth first, which needs only two colours on a bipartite graph.

    Site i has the neighbours neighbours[first[i]:first[i + 1]].
    """
    cdef Py_ssize_t sites = len(first) - 1, root, head = 0, tail = 0, site, other, k, chosen
    cdef int64_t unseen = -2, queued = -1
    cdef int64_t[::1] colours = np.full(sites, unseen, np.int64)
    cdef int64_t[::1] queue = np.empty(sites, np.int64)
    cdef int64_t[::1] taken_at = np.full(sites + 1, -1, np.int64)
    with nogil:
        for root in range(sites):
            if colours[root] == unseen:
                queue[tail] = root
                tail += 1
            while head < tail:
                site = queue[head]
                head += 1
                for k in range(first[site], first[site + 1]):
                    other = neighbours[k]
                    if colours[other] >= 0:
                        taken_at[colours[other]] = site
                    elif colours[other] == unseen:
                        colours[other] = queued
                        queue[tail] = other
                        tail += 1
                chosen = 0
                while taken_at[chosen] == site:
                    chosen += 1
                colours[site] = chosen
    return np.asarray(colours)
