from .langevin.samplers import EulerMaruyama as EulerMaruyama
from .langevin.samplers import Mala as Mala
from .langevin.samplers import Splitting as Splitting
from .models.potential import Potential as Potential
from .skipping.samplers import RandomWalk as RandomWalk
from .skipping.samplers import Skipping as Skipping
from .skipping.samplers import Slice as Slice
