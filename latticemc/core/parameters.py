"""One validation for Python and for job files, and the table form of what it accepts."""

import difflib
import hashlib
import inspect
import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from latticemc.core import kinds
from latticemc.core.inputs import Input, InputArray
from latticemc.core.keys import REQUIRED, Key, documented, signature
from latticemc.errors import InputError


class ParameterError(InputError):
    """A refusal that a job file words with its own name for the place."""

    def __init__(self, place: str, problem: str) -> None:
        super().__init__(place, problem)
        self.problem = problem

    def __str__(self) -> str:
        return " ".join(self.args)


class Parameters(BaseModel):
    """A frozen set of named values, checked when it is made.

    A validator raises ValueError with words that continue a sentence: after the key's name for one
    field ("must be positive"), or after the table's name for the whole ("needs either ...").
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )

    passive_keys: ClassVar[frozenset[str]] = frozenset()
    """Keys that only say what to record, and so leave the random streams alone."""
    _entry_point_group: ClassVar[str | None] = None

    if not TYPE_CHECKING:  # which would hide the keywords from type checkers

        def __init__(self, /, **values):
            try:
                super().__init__(**self._as_fields(values))
            except ValidationError as error:
                raise ParameterError(type(self).__name__, _problem(type(self), error)) from None

        def __iter__(self):
            """Unlike pydantic's own, leave out what a cached property has stored."""
            return ((key, self.__dict__[key]) for key in type(self).model_fields)

        @classmethod
        def __pydantic_init_subclass__(cls, **options):
            """Let `help()` show the keys."""
            super().__pydantic_init_subclass__(**options)
            keys = cls.described_keys()
            cls.__doc__ = documented(cls.__doc__, keys)
            if "__init__" not in vars(cls):

                def __init__(self, /, *refused, **values):
                    super(cls, self).__init__(*refused, **values)

                itself = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
                __init__.__signature__ = signature(keys, itself)
                cls.__init__, cls.__signature__ = __init__, signature(keys)

    @classmethod
    def described_keys(cls) -> list[Key]:
        """Return the name, default and description of each key."""
        return [
            Key(
                name,
                REQUIRED if field.is_required() else field.get_default(call_default_factory=False),
                field.description or "",
            )
            for name, field in cls.model_fields.items()
        ]

    @classmethod
    def replaced_by(cls, key: str) -> tuple[str, ...]:
        """Return the keys that must go when this one is set, since they say the same thing."""
        return ()

    @classmethod
    def _as_fields(cls, values: dict[str, Any]) -> dict[str, Any]:
        return values

    @classmethod
    def kind_name(cls) -> str:
        """Return the `kind` in a job file: that of its entry point, or its name in kebab case."""
        return kinds.kind_of(cls._entry_point_group, cls)

    @property
    def kind(self) -> str:
        """The name of this class in job files and results."""
        return self.kind_name()

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some values changed, checked afresh."""
        dropped = {other for key in changes for other in self.replaced_by(key)}
        return type(self)(**{key: value for key, value in self if key not in dropped} | changes)

    def _with_key(self, key: str, value: Any) -> Self:
        """Replace one value, whose key has a dot if it lies in a table."""
        name, _, inner = key.partition(".")
        return self.replace(
            **{name: getattr(self, name)._with_key(inner, value) if inner else value}
        )

    def table(self) -> dict[str, Any]:
        """Return the kind and all values, as JSON can hold them."""
        return {"kind": self.kind} | {key: to_json(value) for key, value in self}

    def arrays(self) -> list[InputArray]:
        """Return the arrays that `table` only refers to, and a result file must carry."""
        return [array for _, value in self for array in _arrays_in(value)]

    def digest(self) -> bytes:
        """Identify these values. Defaults are left out, so that a new key changes nothing."""
        fields = type(self).model_fields
        given = {
            key: _identity(value)
            for key, value in self
            if key not in self.passive_keys and value != fields[key].default
        }
        return hashlib.sha256(json.dumps([self.kind, given], sort_keys=True).encode()).digest()

    def differences_from(self, stored: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
        """Yield each key in which a stored table differs, with its value there and here."""
        table, fields = self.table(), type(self).model_fields
        for key in table | dict(stored):
            # A key that the stored table lacks is newer than it, and was at its default.
            found = stored.get(key, to_json(fields[key].default) if key in fields else None)
            if key == "kind" and self._goes_by_kind_of(stored):
                continue
            value = self.__dict__.get(key)
            if isinstance(value, Parameters) and isinstance(found, dict) and "kind" not in found:
                yield from ((f"{key}.{k}", a, b) for k, a, b in value.differences_from(found))
            elif not _agrees(value, table.get(key), found):
                yield key, found, table.get(key)

    def as_stored(self, stored: Mapping[str, Any]) -> Self:
        """Return what continues a stored run, for which the same input meant something else."""
        return self

    def _goes_by_kind_of(self, stored: Mapping[str, Any]) -> bool:
        group, kind = self._entry_point_group, stored.get("kind")
        if group is None or not isinstance(kind, str):
            return False
        registered = kinds.resolve(group, kind)
        if kind == self.kind or kinds.same_letters(registered or kind, self.kind):
            return True
        # In format 1 a namesake of a registered class has that kind too. Its keys give it away.
        if registered and kinds.same_letters(kinds.UNREGISTERED + kind, self.kind):
            other = kinds.entries(group)[registered].load()
            keys = stored.keys() - {"kind"}
            return keys == set(type(self).model_fields) != set(other.model_fields)
        return False

    def _fill_in(self, **values: Any) -> None:
        """Set values that follow from others. For validators only."""
        self.__dict__.update(values)


class FrozenTable(dict[str, Any]):
    """A table as a key's value, with which a model can still be the key of a cache."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _are_nested(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(item, Parameters) for item in value)


def _arrays_in(value: Any) -> list[InputArray]:
    if _are_nested(value):
        return [array for item in value for array in _arrays_in(item)]
    if isinstance(value, dict):
        return [array for item in value.values() for array in _arrays_in(item)]
    if isinstance(value, Parameters):
        return value.arrays()
    return [value] if isinstance(value, InputArray) and not value.inline else []


def _identity(value: Any) -> Any:
    if _are_nested(value):
        return list(map(_identity, value))
    return value.digest().hex() if isinstance(value, Parameters) else comparable(to_json(value))


def _agrees(value: Any, written: Any, found: Any) -> bool:
    if _are_nested(value) and isinstance(found, list) and len(found) == len(value):
        return all(map(_agrees, value, written, found))
    if isinstance(value, Parameters) and isinstance(found, dict):
        return not any(value.differences_from(found))
    return bool(comparable(found) == comparable(written))


def value_at(table: Mapping[str, Any], key: str) -> Any:
    """Look up a key that may have dots. Return None if it is missing."""
    name, _, inner = key.partition(".")
    found = table.get(name)
    return (value_at(found, inner) if isinstance(found, Mapping) else None) if inner else found


def without(table: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """Leave out keys, which may have dots."""
    kept = {name: value for name, value in table.items() if name not in keys}
    for name, _, inner in (key.partition(".") for key in keys):
        if inner and isinstance(kept.get(name), Mapping):
            kept[name] = without(kept[name], [inner])
    return kept


def unused(name: str, taken: Collection[str]) -> str:
    """Let a name of ours give way to the user's."""
    return unused(name + "_", taken) if name in taken else name


def to_json(value: Any) -> Any:
    if isinstance(value, Parameters):
        return value.table()
    if isinstance(value, Input):
        return value.to_json()
    if isinstance(value, np.ndarray | np.generic):
        return to_json(value.tolist())
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value


def comparable(value: Any) -> Any:
    """Reduce a JSON value to what matters: an array's content, and 14 digits of a number.

    The last digits of a computed value, such as a critical temperature, depend on the machine.
    """
    if isinstance(value, dict):
        content = value.get("sha256") or value.get("fingerprint")
        return content or {key: comparable(item) for key, item in value.items()}
    if isinstance(value, list):
        return InputArray.digest_of_rows(value) or [comparable(item) for item in value]
    return f"{value + 0.0:.14g}" if isinstance(value, float) else value


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence with the nearest known word, or with all of them."""
    known = list(known)
    near = difflib.get_close_matches(word.lower(), known, n=1)
    return f'Did you mean "{near[0]}"?' if near else f"Choose from {', '.join(known)}."


def shown(value: Any) -> str:
    """Write a value briefly, as a job file would."""
    text = json.dumps(to_json(value), default=str, ensure_ascii=False, skipkeys=True)
    return text if len(text) <= 60 else text[:57] + "..."


def _problem(owner: type[Parameters], error: ValidationError) -> str:
    # A misspelt key also makes the right one missing; the misspelling is the cause.
    first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    key = str(first["loc"][0]) if first["loc"] else None
    if first["type"] == "extra_forbidden":
        known = [described.name for described in owner.described_keys()]
        hint = suggestion(str(key), known) if known else "It takes none."
        return f'has no key "{key}". {hint}'
    if first["type"] == "missing":
        return f'needs the key "{key}".'
    cause = first.get("ctx", {}).get("error")
    if key is None:
        return str(cause)
    if isinstance(cause, InputError):
        return f"{key}: {cause}"
    demand = str(cause) if cause else first["msg"].replace("Input should", "must")
    return f"{key} {demand}, not {shown(first['input'])}."
