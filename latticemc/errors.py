"""The errors and the warning that users meet. Each message gives place, cause and way out."""


class LatticeMCError(Exception):
    """The base of the package's own errors."""


class InputError(LatticeMCError, ValueError):
    """A parameter, file or request that cannot be used as given."""


class SimulationError(LatticeMCError, RuntimeError):
    """A simulation that cannot go on."""


class StorageError(LatticeMCError, OSError):
    """A result or checkpoint that cannot be written or read."""


class LatticeMCWarning(UserWarning):
    """A request that will be carried out, but is probably not what was meant."""
