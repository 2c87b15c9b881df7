from latticemc.arrays import Array, Floats
from molecular.quasistationary._hazards import Hazard

class Failure(Exception): ...

class Populations:
    def __init__(
        self,
        hazard: Hazard,
        positions: Floats,
        weights: Floats,
        streams: Array,
        dt: float,
        floor: float,
        level: float | None,
    ) -> None: ...
    def advance(self, steps: int) -> None: ...

def first_passages(stream: Array, count: int) -> Floats: ...
def bridges(stream: Array, gaps: Floats, width: float, elapsed: float, lefts: Floats) -> Floats: ...
