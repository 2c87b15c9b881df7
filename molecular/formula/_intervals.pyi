from latticemc.arrays import Array, Floats

NAMES: list[str]

class Enclosure:
    def __init__(self, code: Array) -> None: ...
    def __call__(self, centres: Array, half_width: float) -> Floats: ...
