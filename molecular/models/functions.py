"""Python and compiled functions as parameters."""

import hashlib
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from latticemc.arrays import Floats
from latticemc.core.inputs import Input
from latticemc.errors import InputError
from molecular.kernels._routine import Callback, Compiled, Routine
from molecular.kernels.lanes import Lanes

_SIGNATURES = {False: "double (int, double *)", True: "void (int, double *, double *)"}


@dataclass(frozen=True, repr=False)
class Function(Input):
    """A file holds only its name and fingerprint, so one that comes from a file cannot be run."""

    name: str
    fingerprint: str | None = None
    """Of its values at some points, so that an edited function does not continue an old run."""
    code: Any = field(default=None, compare=False)
    shape: tuple[int, ...] = field(default=(-1,), compare=False)
    """In which Python code takes a chain's coordinates."""

    @classmethod
    def of(cls, value: Any) -> "Function | None":
        """Return a parameter's value as a Function, if it is one."""
        if isinstance(value, Function):
            return value
        if isinstance(value, dict) and set(value) == {"function", "fingerprint"}:
            return cls(str(value["function"]), value["fingerprint"] and str(value["fingerprint"]))
        if hasattr(value, "ctypes") and hasattr(value, "native_name"):  # numba's cfunc
            from scipy import LowLevelCallable

            # The machine code lives only as long as the cfunc does.
            return cls(value.__name__, code=_Pointer(LowLevelCallable(value.ctypes), value))
        if isinstance(value, tuple) and hasattr(value, "signature"):
            return cls("compiled", code=_Pointer(value))
        if callable(value):
            return cls(getattr(value, "__name__", type(value).__name__), code=value)
        return None

    @property
    def holds_the_gil(self) -> bool:
        return not isinstance(self.code, _Pointer)

    def check_present(self) -> None:
        if self.code is None:
            raise InputError(
                f'The function "{self.name}" is known only by name, since files hold no code. '
                "Pass the function itself, from Python."
            )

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
        # Few digits, since the last ones depend on the machine.
        digits = " ".join(f"{value + 0.0:.6g}" for value in out.round(12).flat)
        return replace(self, fingerprint=hashlib.sha256(digits.encode()).hexdigest()[:16])

    def to_json(self) -> dict[str, str | None]:
        return {"function": self.name, "fingerprint": self.fingerprint}

    def __repr__(self) -> str:
        return f"<function {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A result must pass between processes even where its function, a lambda say, cannot."""
        try:
            pickle.dumps(self.code)
        except (pickle.PicklingError, AttributeError, TypeError, ValueError):
            return Function, (self.name, self.fingerprint)
        return Function, (self.name, self.fingerprint, self.code, self.shape)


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
