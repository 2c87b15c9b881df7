"""Monte Carlo in the continuum: potentials, particles and posteriors, under latticemc's engine.

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
