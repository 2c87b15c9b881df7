"""A Python function as a parameter."""

import hashlib
import pickle
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from latticemc.arrays import Array
from latticemc.core.inputs import Input
from latticemc.errors import InputError


@dataclass(frozen=True, repr=False)
class NamedFunction(Input):
    """A file holds only its name and fingerprint, so one that comes from a file cannot be run."""

    name: str
    fingerprint: str | None = None
    """Of its values at some points, so that an edited function does not continue an old run."""
    code: Any = field(default=None, compare=False)

    @classmethod
    def of(cls, value: Any) -> Self | None:
        """Return a parameter's value as such a function, if it is one."""
        if isinstance(value, cls):
            return value
        if isinstance(value, dict) and set(value) == {"function", "fingerprint"}:
            return cls(str(value["function"]), value["fingerprint"] and str(value["fingerprint"]))
        if callable(value):
            return cls(getattr(value, "__name__", type(value).__name__), code=value)
        return None

    def check_present(self) -> None:
        if self.code is None:
            raise InputError(
                f'The function "{self.name}" is known only by name, since files hold no code. '
                "Pass the function itself, from Python."
            )

    def with_fingerprint(self, values: Array) -> Self:
        """Few digits enter, since the last ones depend on the machine."""
        digits = " ".join(f"{value + 0.0:.6g}" for value in values.round(12).flat)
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
            return type(self), (self.name, self.fingerprint)
        return type(self), tuple(getattr(self, one.name) for one in fields(self))
