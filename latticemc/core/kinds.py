"""The one source of a class's `kind`: the name of its entry point, or else its own name."""

import re
import sys
from contextlib import suppress
from functools import lru_cache
from importlib.metadata import EntryPoint, entry_points

from latticemc.core.checks import canonical

OUR_PACKAGES = ("latticemc", "molecular")
UNREGISTERED, DISPLACED = "unregistered-", "latticemc-"
FIRST_KINDS = {
    *("ising", "potts", "long-range-ising", "potential", "dimer", "wca-fluid", "regression"),
    *("logistic-regression", "metropolis", "heat-bath", "metropolized-gibbs", "optimal-average"),
    *("iterated-metropolized-gibbs", "suwa-todo", "swendsen-wang", "wolff", "replica-exchange"),
    *("wang-landau", "euler-maruyama", "mala", "splitting", "random-walk", "skipping", "slice"),
    *("qsmc", "scale", "sgld"),
}
"""Ours in format 1. Any other in such a file is another package's."""


def entries(group: str) -> dict[str, EntryPoint]:
    """Return the entry points of a group by their kind."""
    return _entries(group, tuple(sys.path))


def resolve(group: str, written: str) -> str | None:
    """Return the registered kind that a job or a stored result means.

    Results of format 1 hold the class's name, which may differ from that of its entry point.
    """
    known = entries(group)
    if written in known:
        return written
    by_name = (kind for kind in known if same_letters(kind, written))
    by_class = (kind for kind, entry in known.items() if same_letters(_class_name(entry), written))
    return next(by_name, None) or next(by_class, None)


def is_newer(entry: EntryPoint) -> bool:
    return _is_ours(entry) and entry.name not in FIRST_KINDS


def kind_of(group: str | None, owner: type) -> str:
    return _kind_of(group, owner, tuple(sys.path))


def same_letters(one: str, other: str) -> bool:
    return canonical(one).replace("-", "") == canonical(other).replace("-", "")


@lru_cache(maxsize=8)
def _entries(group: str, search_path: tuple[str, ...]) -> dict[str, EntryPoint]:
    found: dict[str, EntryPoint] = {}
    # No other package can take over our first kinds, nor a later kind of ours take over theirs.
    ranks = {
        entry: 1 if is_newer(entry) else -_is_ours(entry) for entry in entry_points(group=group)
    }
    for entry in sorted(ranks, key=ranks.__getitem__):
        gives_way = ranks[entry] > 0 and entry.name in found
        found.setdefault(DISPLACED * gives_way + canonical(entry.name), entry)
    return found


@lru_cache(maxsize=256)
def _kind_of(group: str | None, owner: type, search_path: tuple[str, ...]) -> str:
    own = canonical(re.sub(r"(?<=[A-Z])(?=[A-Z][a-z])", "-", owner.__name__))
    if group is None:
        return own
    registered = [kind for kind, entry in entries(group).items() if _leads_to(entry, owner)]
    if registered:
        return own if own in registered else registered[0]
    # A stored result must not come back as another class of the same name.
    return UNREGISTERED + own if resolve(group, own) else own


def _leads_to(entry: EntryPoint, owner: type) -> bool:
    """Import nothing that has no sign of being this class."""
    name = _class_name(entry)
    if name != owner.__name__:
        return getattr(sys.modules.get(entry.module), "__dict__", {}).get(name) is owner
    with suppress(ImportError, AttributeError):
        return entry.load() is owner
    return False


def _class_name(entry: EntryPoint) -> str:
    return (entry.attr or "").rpartition(".")[2]


def _is_ours(entry: EntryPoint) -> bool:
    return entry.module.partition(".")[0] in OUR_PACKAGES
