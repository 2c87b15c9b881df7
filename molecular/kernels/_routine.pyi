from collections.abc import Callable

from latticemc.arrays import Floats
from molecular.kernels.lanes import Lanes

class Routine:
    def __call__(self) -> None: ...

class Callback(Routine):
    def __init__(self, function: Callable[[], object]) -> None: ...

class Both(Routine):
    def __init__(self, first: Routine, second: Routine) -> None: ...

class Copy(Routine):
    def __init__(self, to: Floats, source: Floats) -> None: ...

class Compiled(Routine):
    def __init__(
        self, capsule: object, is_vector: bool, lanes: Lanes, x: Floats, out: Floats
    ) -> None: ...
