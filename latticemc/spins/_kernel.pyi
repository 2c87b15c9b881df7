from latticemc.arrays import Array
from latticemc.kernels._kernel import Kernel
from latticemc.spins._projection import Projector

class SpinKernel(Kernel):
    sites: int
    projector: Projector | None
    def finish_warm_up(self) -> None: ...
    def keep_snapshots(self, snapshots: Array | None) -> None: ...
