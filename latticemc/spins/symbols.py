"""What the field calls the keys and the estimates of spin models."""

from collections.abc import Iterable

KEYS = {
    "size": "L",
    "q": "q",
    "exponent": r"\alpha",
    "coupling": "J",
    "field": "h",
    "transverse_field": r"\Gamma",
    "anisotropy": "D",
    "crystal_field": r"\Delta",
}
OBSERVABLES = {
    "energy": "e",
    "specific_heat": "C/N",
    "entropy": "S/N",
    "free_energy": "F/N",
    "magnetization": "m",
    "m2": "m^2",
    "m2_improved": r"m^2_\mathrm{improved}",
    "m4": "m^4",
    "abs_magnetization": r"\langle |m| \rangle",
    "susceptibility": r"\chi",
    "binder": "U_4",
    "structure_factor": r"S(k_\mathrm{min})",
    "correlation_length": r"\xi",
    "staggered_magnetization": "m_s",
    "staggered_m2": r"\langle m_s^2 \rangle",
    "staggered_susceptibility": r"\chi_s",
    "staggered_binder": "U_{4,s}",
    "overlap": "q",
    "link_overlap": "q_l",
    "overlap_structure_factor": r"N|q(k_\mathrm{min})|^2",
    "overlap2": r"\langle q^2 \rangle",
    "overlap_binder": "U_{4,q}",
    "overlap_u4": r"\langle q^4 \rangle / \langle q^2 \rangle^2",
    "glass_susceptibility": r"\chi_\mathrm{SG}",
    "overlap_correlation_length": r"\xi_\mathrm{SG}",
    "helicity_modulus": r"\Upsilon",
    "vortex_density": r"\rho_v",
    "transverse_magnetization": r"\sigma^x",
    "static_m2": r"\bar m^2",
    "static_m4": r"\bar m^4",
    "static_binder": r"\bar U_4",
    "gap": r"\Delta",
}
PROPER_NAMES = {
    "ising": "Ising",
    "potts": "Potts",
    "xy": "XY",
    "heisenberg": "Heisenberg",
    "blume-capel": "Blume–Capel",
    "long-range-ising": "long-range Ising",
    "transverse-ising": "transverse Ising",
    "long-range-transverse-ising": "long-range transverse Ising",
    "discrete-spins": "spin",
}


def symbols(own_names: Iterable[str]) -> dict[str, str]:
    """A user's own observable keeps its name."""
    return {k: v for k, v in (KEYS | OBSERVABLES).items() if k not in own_names}


def title(kind: str, lattice: object, has_disorder: bool) -> str:
    name = f"{'disordered ' * has_disorder}{PROPER_NAMES.get(kind, kind)} model"
    if isinstance(lattice, str):
        name += f", {lattice}" + {"chain": "", "complete": " graph"}.get(lattice, " lattice")
    return name[0].upper() + name[1:]
