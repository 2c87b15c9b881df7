"""Python and compiled functions as parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from latticemc.arrays import Floats
from latticemc.core.functions import NamedFunction
from latticemc.errors import InputError
from molecular.kernels._routine import Callback, Compiled, Routine
from molecular.kernels.lanes import Lanes

_SIGNATURES = {False: "double (int, double *)", True: "void (int, double *, double *)"}


@dataclass(frozen=True, repr=False)
class Function(NamedFunction):
    shape: tuple[int, ...] = field(default=(-1,), compare=False)
    """In which Python code takes a chain's coordinates."""

    @classmethod
    def of(cls, value: Any) -> Self | None:
        if hasattr(value, "ctypes") and hasattr(value, "native_name"):  # numba's cfunc
            from scipy import LowLevelCallable

            # The machine code lives only as long as the cfunc does.
            return cls(value.__name__, code=_Pointer(LowLevelCallable(value.ctypes), value))
        if isinstance(value, tuple) and hasattr(value, "signature"):
            return cls("compiled", code=_Pointer(value))
        return super().of(value)

    @property
    def holds_the_gil(self) -> bool:
        return not isinstance(self.code, _Pointer)

    def routine(self, lanes: Lanes, x: Floats, out: Floats, *, vector: bool = False) -> Routine:
        """Return what writes a number, or a vector, for each chain."""
        self.check_present()
        if isinstance(self.code, _Pointer):
            return Compiled(self.code.capsule(vector), vector, lanes, x, out)
        given = lanes.view(x).reshape(lanes.chains, *self.shape).shape
        shape = given if vector else given[:1]

        def call() -> None:
            with np.errstate(all="ignore"):  # the sampler judges what is not finite
                values = np.asarray(self.code(lanes.view(x).copy().reshape(given)))
            fits = values.shape == shape or (len(out) == 1 and values.size == lanes.chains)
            if not fits or values.dtype.kind not in "biuf":
                raise InputError(
                    f'"{self.name}" takes all chains at once, as (chain, coordinate). Given the '
                    f"shape {given} it must return numbers of the shape {shape}, "
                    f"not {values.dtype} of the shape {values.shape}."
                )
            lanes.put_numbers(out, values.reshape(lanes.chains, -1))

        return Callback(call)

    def identified(self, points: Floats, *, vector: bool = False) -> Self:
        """Return a copy with the fingerprint of its values at (point, coordinate) values."""
        if self.code is None:
            return self
        lanes = Lanes(*points.shape)
        x, out = lanes.vectors(), lanes.vectors() if vector else lanes.numbers()
        lanes.put(x, points)
        self.routine(lanes, x, out, vector=vector)()
        return self.with_fingerprint(out)


@dataclass(frozen=True)
class _Pointer:
    low_level: Any
    owner: Callable[..., Any] | None = None

    def capsule(self, vector: bool) -> object:
        wanted = _SIGNATURES[vector]
        if self.low_level.signature not in (wanted, wanted[:-1] + ", void *)"):
            raise InputError(
                f'a compiled function must have the signature "{wanted}", with or without a last '
                f'"void *", and this one has "{self.low_level.signature}".'
            )
        return tuple.__getitem__(self.low_level, 0)
