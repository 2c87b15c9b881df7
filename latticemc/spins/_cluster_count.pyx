"""How many clusters make a step of Wolff's update.

A step that ended once N spins had flipped would favour the states that follow large clusters. So
only the warm-up does that, to learn how many clusters make a step. After it the number is fixed,
except that with probability 1/2 a step flips one more. Otherwise, at a high temperature, an even
number of single flips could never reach half of the states.
"""

import numpy as np

from latticemc.kernels._kernel cimport Kernel
from latticemc.kernels._random cimport random_below

cdef enum:
    FEWEST_TUNING_STEPS = 16

cdef enum:  # the columns of `tuning`
    STEPS
    CLUSTERS
    SPINS


cdef class ClusterCount:
    def __init__(self, Kernel kernel):
        self.tuning = <double*>kernel.remember("tuning", np.zeros((kernel.chains, 3)))
        self.per_step = <int64_t*>kernel.remember(
            "clusters_per_step", np.zeros(kernel.chains, np.int64)
        )

    cdef int64_t planned(self, Py_ssize_t chain, uint64_t* stream) noexcept nogil:
        """Return the clusters of this step, or 0 while a step is to visit N spins."""
        return self.per_step[chain] + random_below(stream, 2) if self.per_step[chain] else 0

    cdef void learn(self, Py_ssize_t chain, int64_t clusters, int64_t visited) noexcept nogil:
        """The totals forget all but about the last quarter of the steps."""
        cdef double* totals = self.tuning + 3 * chain
        cdef double fading = totals[STEPS] / (totals[STEPS] + 4)
        totals[STEPS] += 1
        totals[CLUSTERS] = fading * totals[CLUSTERS] + clusters
        totals[SPINS] = fading * totals[SPINS] + visited

    def fix(self, kernel):
        tuning = kernel.memory["tuning"]
        kernel.advance(0, max(0, FEWEST_TUNING_STEPS - int(tuning[0, <int>STEPS])))
        clusters = kernel.sites * tuning[:, <int>CLUSTERS] / tuning[:, <int>SPINS]
        kernel.memory["clusters_per_step"][:] = np.maximum(clusters, 1)
