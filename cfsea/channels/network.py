"""The paper's channel model: Section IV and Table I."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.channels import geometry, scattering
from cfsea.errors import InputError, warn
from cfsea.numerics.threads import single_threaded

_MATRIX_ENTRIES_AT_ONCE = 2**21

_CHECKS: dict[str, Any] = {
    "antennas": partial(checks.integer, least=1, most=scattering.MAX_ANTENNAS),
    "area_side_m": checks.positive,
    "wrap_around": checks.flag,
    "height_difference_m": partial(checks.number, least=0),
    "gain_at_1m_db": partial(checks.number, least=-300, most=300),
    "path_loss_exponent": partial(checks.number, least=0, most=10),
    "shadowing_std_db": partial(checks.number, least=0, most=50),
    "decorrelation_distance_m": partial(checks.number, least=0),
    "fading": partial(checks.choice, choices=("correlated", "uncorrelated", "rician")),
    "asd_deg": partial(checks.number, least=0),
    "angular_distribution": partial(checks.choice, choices=scattering.DISTRIBUTIONS),
    "use_elevation": checks.flag,
    "elevation_asd_deg": partial(checks.number, least=0),
    "antenna_spacing": partial(checks.number, least=0, most=scattering.MAX_SPACING),
    "broadside_deg": checks.number,
    "noise_power_dbm": checks.noise_dbm,
}


@dataclass(frozen=True, eq=False)
class Drop:
    """One placement of the users, with one realisation of shadowing and fading."""

    h: Complex = field(repr=False)
    """(K, L, N)"""
    gain: Real = field(repr=False)
    """(K, L): the average channel gain per antenna, linear."""
    ap_positions: Real
    user_positions: Real
    network: "Network | None" = field(default=None, repr=False)

    @cached_property
    def covariance(self) -> Complex:
        """(K, L, N, N): E[h h^H] of each link, given the positions and the shadowing. Computed on first use."""
        if self.network is None:
            raise InputError("Only a drop from Network.draw knows its covariance.")
        return link_covariances(self.network, self.user_positions, self.gain)


def _colour(covariance: np.ndarray, white: np.ndarray) -> np.ndarray:
    """Return C^½ white, for a matrix or a stack that may be singular or, by rounding, slightly indefinite."""
    try:
        return np.linalg.cholesky(covariance) @ white
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        roots = np.sqrt(np.where(values > 1e-14 * values[..., -1:], values, 0.0))
        # The symmetric root does not depend on which eigenvectors the library picks.
        return vectors @ (roots[..., None] * (vectors.conj().swapaxes(-1, -2) @ white))


@dataclass(frozen=True)
class Network:
    """A cell-free network and its propagation. The defaults are the paper's; docs/channels.md lists each setting.

    `aps` and `users` default to 9 and 30, or to the number of positions given.
    """

    aps: int = None  # type: ignore[assignment]
    antennas: int = 4
    users: int = None  # type: ignore[assignment]
    area_side_m: float = field(default=750.0, kw_only=True)
    wrap_around: bool = field(default=True, kw_only=True)
    ap_positions: ArrayLike | None = field(default=None, kw_only=True)
    user_positions: ArrayLike | None = field(default=None, kw_only=True)
    height_difference_m: float = field(default=10.0, kw_only=True)
    gain_at_1m_db: float = field(default=-30.5, kw_only=True)
    path_loss_exponent: float = field(default=3.67, kw_only=True)
    shadowing_std_db: float = field(default=4.0, kw_only=True)
    decorrelation_distance_m: float = field(default=9.0, kw_only=True)
    fading: str = field(default="correlated", kw_only=True)
    asd_deg: float = field(default=10.0, kw_only=True)
    angular_distribution: str = field(default="gaussian", kw_only=True)
    use_elevation: bool = field(default=False, kw_only=True)
    elevation_asd_deg: float = field(default=0.0, kw_only=True)
    antenna_spacing: float = field(default=0.5, kw_only=True)
    broadside_deg: float = field(default=0.0, kw_only=True)
    noise_power_dbm: float = field(default=-94.0, kw_only=True)
    rician_factor: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        self._settle_count("aps", "ap_positions", 9)
        self._settle_count("users", "user_positions", 30)
        checks.size(self.users, self.aps, self.antennas)
        if self.elevation_asd_deg and not self.use_elevation:
            raise InputError("elevation_asd_deg has no effect unless use_elevation is true. Set both.")
        if self.rician_factor is not None:
            if self.fading != "rician":
                raise InputError("rician_factor has no effect unless fading is 'rician'. Set both; 0 is Rayleigh.")
            factor = self.rician_factor
            object.__setattr__(
                self, "rician_factor", factor if factor == math.inf else checks.number("rician_factor", factor, 0)
            )
        if (self.ap_positions is None) != (self.user_positions is None):
            name = "user_positions" if self.ap_positions is None else "ap_positions"
            if doubt := geometry.misplacement(name, getattr(self, name), self.area_side_m, self.wrap_around):
                warn(doubt)

    def _settle_count(self, name: str, positions_name: str, default: int) -> None:
        count, given = getattr(self, name), getattr(self, positions_name)
        if given is not None:
            given = geometry.positions(positions_name, given, self.area_side_m, self.wrap_around)
            object.__setattr__(self, positions_name, given)
            default = len(given)
        count = default if count is None else checks.integer(name, count, 1)
        if given is not None and count != len(given):
            raise InputError(f"{name} is {count}, but {positions_name} has {len(given)} rows. Leave {name} out.")
        object.__setattr__(self, name, count)

    @property
    def noise_power(self) -> float:
        """In watts."""
        return 10 ** ((self.noise_power_dbm - 30) / 10)

    @cached_property
    def _ap_positions(self) -> Real:
        return geometry.grid(self.aps, self.area_side_m) if self.ap_positions is None else np.array(self.ap_positions)

    def draw(self, sample: int = 0, seed: int = 0) -> Drop:
        """Return sample number `sample`, which depends on it, the seed and the network alone."""
        # Not on construction: an experiment may fix a setting that only some of its networks use.
        for name, cause in idle_settings(self).items():
            warn(f"{name} has no effect, because {cause}.")
        sample = checks.integer("sample", sample)
        h, gain, users = draw_many(self, range(sample, sample + 1), seed)
        return Drop(h[0], gain[0], self._ap_positions.copy(), users[0], self)


def idle_settings(network: Network) -> dict[str, str]:
    """The settings that were changed although this model does not use them, and why."""
    spreads, idle = ("asd_deg", "elevation_asd_deg", "angular_distribution"), {}
    if not network.asd_deg and not network.elevation_asd_deg:
        idle["angular_distribution"] = "asd_deg is 0"
    if network.rician_factor == math.inf:
        idle |= dict.fromkeys(spreads, "an infinite rician_factor leaves no scattering")
    if network.fading == "uncorrelated":
        array = ("use_elevation", "antenna_spacing", "broadside_deg")
        idle |= dict.fromkeys((*spreads, *array), "fading is 'uncorrelated'")
    if not network.shadowing_std_db:
        idle["decorrelation_distance_m"] = "shadowing_std_db is 0"
    if network.ap_positions is not None and network.user_positions is not None and not network.wrap_around:
        idle["area_side_m"] = "all positions are given and wrap_around is off"
    return {name: cause for name, cause in idle.items() if getattr(network, name) != getattr(Network, name)}


def sample_stream(sample: int, seed: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(checks.integer("seed", seed), spawn_key=(sample,)))


class _Links(NamedTuple):
    """Each is (..., K, L)."""

    distance: Real
    azimuth: Real
    elevation: Real


def _links(network: Network, users: Real) -> _Links:
    offsets = geometry.offsets(users, network._ap_positions, network.area_side_m, network.wrap_around)
    ground, height = np.hypot(offsets[..., 0], offsets[..., 1]), network.height_difference_m
    return _Links(
        np.maximum(np.hypot(ground, height), 1.0),  # the path loss model (52) starts at its reference distance of 1 m
        np.arctan2(offsets[..., 1], offsets[..., 0]) - math.radians(network.broadside_deg),
        np.arctan2(height, ground) if network.use_elevation else np.zeros(ground.shape),
    )


def _shadowing_db(network: Network, users: Real, white: Real) -> Real:
    """(53): correlated between users, and independent between APs."""
    if not network.decorrelation_distance_m:
        return white
    apart = geometry.offsets(users, users, network.area_side_m, network.wrap_around)
    correlation = np.exp2(np.hypot(apart[..., 0], apart[..., 1]) / -network.decorrelation_distance_m)
    try:
        return np.linalg.cholesky(correlation) @ white
    except np.linalg.LinAlgError:  # one sample's singular matrix must not change how the others are coloured
        return np.array([_colour(*sample) for sample in zip(correlation, white, strict=True)])


def _correlations(network: Network, azimuth: Real, elevation: Real) -> Iterator[tuple[slice, Complex]]:
    """Yield the scattered part's correlation matrices, for as many links at a time as fit in memory."""
    antennas = network.antennas
    batch = max(1, _MATRIX_ENTRIES_AT_ONCE // (antennas * (antennas + 64)))
    for start in range(0, azimuth.size if network.fading != "uncorrelated" and antennas > 1 else 0, batch):
        part = slice(start, start + batch)
        rows = scattering.correlation_rows(
            antennas,
            network.antenna_spacing,
            network.angular_distribution,
            azimuth[part],
            math.radians(network.asd_deg),
            elevation[part] if network.use_elevation else None,
            math.radians(network.elevation_asd_deg),
        )
        yield part, scattering.toeplitz(rows)


def _line_of_sight(network: Network, links: _Links) -> tuple[Real, Complex]:
    """The scattered part's share of the power, (..., 1), and the direct path's steering vector, (..., N)."""
    factor = network.rician_factor
    # 3GPP TR 25.996 gives 13 - 0.03 d dB for urban microcells.
    factors = 10 ** (1.3 - 0.003 * links.distance) if factor is None else np.full(links.distance.shape, factor)
    step = 2 * np.pi * network.antenna_spacing * np.sin(links.azimuth) * np.cos(links.elevation)
    return 1 / (1 + factors[..., None]), np.exp(-1j * step[..., None] * np.arange(network.antennas))


def draw_many(network: Network, samples: range, seed: int) -> tuple[Complex, Real, Real]:
    """The channels, gains and users' positions of several samples, each to the bit as if it were drawn alone."""
    shape, rician = (len(samples), network.users, network.aps), network.fading == "rician"
    users, white, phases = np.empty((*shape[:2], 2)), np.empty(shape), np.empty(shape)
    parts = np.empty((*shape, network.antennas, 2))
    for index, sample in enumerate(samples):
        rng = sample_stream(sample, seed)
        users[index] = rng.uniform(0, network.area_side_m, (network.users, 2))
        rng.standard_normal(out=white[index])
        rng.standard_normal(out=parts[index])
        if rician:
            rng.random(out=phases[index])
    if network.user_positions is not None:
        users[:] = network.user_positions
    links, fading = _links(network, users), parts.view(complex)  # CN(0, 2)
    with single_threaded:
        gain_db = network.gain_at_1m_db - 10 * network.path_loss_exponent * np.log10(links.distance)
        gain = 10 ** ((gain_db + _shadowing_db(network, users, network.shadowing_std_db * white)) / 10)
        for index, by_link in enumerate(fading.reshape(len(samples), -1, network.antennas, 1)):
            for part, matrices in _correlations(network, links.azimuth[index].ravel(), links.elevation[index].ravel()):
                by_link[part] = _colour(matrices, by_link[part])
    fading = fading[..., 0]
    if rician:
        scattered, steering = _line_of_sight(network, links)
        fading = (
            np.sqrt(scattered) * fading + np.sqrt(2 - 2 * scattered) * np.exp(2j * np.pi * phases)[..., None] * steering
        )
    return np.sqrt(gain / 2)[..., None] * fading, gain, users


def link_covariances(network: Network, users: Real, gain: Real) -> Complex:
    """A direct path has a random phase and so no mean: it simply joins the covariance."""
    links, antennas = _links(network, users), network.antennas
    checks.covariance_size(gain.size, antennas)
    matrices = np.tile(np.eye(antennas, dtype=complex), (gain.size, 1, 1))
    with single_threaded:
        for part, correlated in _correlations(network, links.azimuth.ravel(), links.elevation.ravel()):
            matrices[part] = correlated
    matrices = matrices.reshape(*gain.shape, antennas, antennas)
    if network.fading == "rician":
        scattered, steering = _line_of_sight(network, links)
        direct = steering[..., :, None] * steering[..., None, :].conj()
        matrices = scattered[..., None] * matrices + (1 - scattered[..., None]) * direct
    return gain[..., None, None] * matrices
