"""Monte Carlo for statistical physics: correct averages with honest error bars.

The names in `__all__` are the public interface. Each is imported when it is first used, which keeps
the command line quick to start.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
