from collections.abc import Callable, Sequence

from latticemc.arrays import Floats

class Watch:
    left: int
    stride: int
    def __init__(
        self,
        accepted: Floats,
        sources: Sequence[Floats],
        sums: Floats,
        snapshots: Floats,
        window_ends: Callable[[], object],
    ) -> None: ...
