"""The paper's channel model: Section IV and Table I."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.channels import geometry, scattering
from cfsea.errors import InputError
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
    "fading": partial(checks.choice, choices=("correlated", "uncorrelated")),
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

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        self._settle_count("aps", "ap_positions", 9)
        self._settle_count("users", "user_positions", 30)
        checks.size(self.users, self.aps, self.antennas)
        if self.elevation_asd_deg and not self.use_elevation:
            raise InputError("elevation_asd_deg has no effect unless use_elevation is true. Set both.")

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
        stream = np.random.SeedSequence(checks.integer("seed", seed), spawn_key=(checks.integer("sample", sample),))
        rng = np.random.default_rng(stream)
        users = rng.uniform(0, self.area_side_m, (self.users, 2))
        if self.user_positions is not None:
            users = np.array(self.user_positions)
        links = geometry.offsets(users, self._ap_positions, self.area_side_m, self.wrap_around)
        ground = np.hypot(links[..., 0], links[..., 1])
        # The path loss model (52) starts at its reference distance of 1 m.
        distance = np.maximum(np.hypot(ground, self.height_difference_m), 1.0)
        with single_threaded:
            gain_db = self.gain_at_1m_db - 10 * self.path_loss_exponent * np.log10(distance)
            gain = 10 ** ((gain_db + self._shadowing_db(users, rng)) / 10)
            h = np.sqrt(gain / 2)[..., None] * self._fading(links, ground, rng)
        return Drop(h, gain, self._ap_positions.copy(), users)

    def _shadowing_db(self, users: Real, rng: np.random.Generator) -> Real:
        """(53): correlated between users, and independent between APs."""
        white = self.shadowing_std_db * rng.standard_normal((self.users, self.aps))
        if not self.decorrelation_distance_m:
            return white
        apart = geometry.offsets(users, users, self.area_side_m, self.wrap_around)
        return _colour(np.exp2(np.hypot(apart[..., 0], apart[..., 1]) / -self.decorrelation_distance_m), white)

    def _fading(self, links: Real, ground: Real, rng: np.random.Generator) -> Complex:
        """(K, L, N), distributed as CN(0, 2R) with R of unit diagonal."""
        fading = rng.standard_normal((ground.size, self.antennas, 2)).view(complex)
        if self.fading == "correlated" and self.antennas > 1:
            azimuth = np.arctan2(links[..., 1], links[..., 0]).ravel() - math.radians(self.broadside_deg)
            elevation = np.arctan2(self.height_difference_m, ground).ravel() if self.use_elevation else None
            batch = max(1, _MATRIX_ENTRIES_AT_ONCE // (self.antennas * (self.antennas + 64)))
            for start in range(0, ground.size, batch):
                part = slice(start, start + batch)
                rows = scattering.correlation_rows(
                    self.antennas,
                    self.antenna_spacing,
                    self.angular_distribution,
                    azimuth[part],
                    math.radians(self.asd_deg),
                    None if elevation is None else elevation[part],
                    math.radians(self.elevation_asd_deg),
                )
                fading[part] = _colour(scattering.toeplitz(rows), fading[part])
        return fading.reshape(self.users, self.aps, self.antennas)
