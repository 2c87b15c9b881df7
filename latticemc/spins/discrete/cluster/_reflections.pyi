from typing import Any

from latticemc.spins.discrete._kernel import DiscreteKernel

class MirrorSwendsenWang(DiscreteKernel):
    def __init__(self, *arguments: Any) -> None: ...

class MirrorWolff(DiscreteKernel):
    def __init__(self, *arguments: Any) -> None: ...
