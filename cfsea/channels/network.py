"""The paper's channel model: Section IV and Table I."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.channels import geometry, scattering
from cfsea.errors import InputError, warn
from cfsea.numerics.threads import single_threaded
from cfsea.units import from_decibels

_ENTRIES_AT_ONCE = 2**21  # 32 MB of correlation matrices and their work arrays
_WORK_COLUMNS = 64  # the work arrays of one link take about as much room as this many more columns of its matrix
_ZERO_EIGENVALUE = 1e-14  # relative to the largest: anything smaller is rounding
_REFERENCE_DISTANCE_M = 1.0  # where the path loss model (52) starts
_AP_STREAM = (1, 2)  # the start of a key that no sample's channels, no pilot noise and no plain seed has

_CHECKS: dict[str, Callable] = {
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
    "noise_power_dbm": partial(checks.number, least=-300, most=300),
}


@dataclass(frozen=True, eq=False)
class Drop:
    """One placement of the users, with one realisation of shadowing and fading. `Network.draw` returns it.

    K, L and N count the users, the access points (APs) and the antennas of each AP.

    Attributes
    ----------
    h : complex array (K, L, N)
        The channels, with the path loss. User k receives the sum over l of h[k, l]^H w[l].
    gain : array (K, L)
        Each link's average gain per antenna, from path loss and shadowing. It is linear.
    ap_positions : array (L, 2)
        The (x, y) of each AP, in metres.
    user_positions : array (K, 2)
        The (x, y) of each user, in metres.
    network : Network or None
        The network that it was drawn from.
    covariance : complex array (K, L, N, N)
        Each link's E[h h^H], given the positions and the shadowing. It is computed on first use.

    Examples
    --------
    >>> drop = cfsea.Network(aps=4, antennas=2, users=3).draw()
    >>> drop.h.shape, drop.gain.shape, drop.covariance.shape
    ((3, 4, 2), (3, 4), (3, 4, 2, 2))
    >>> np.allclose(drop.covariance[:, :, 0, 0] / drop.gain, 1)
    True
    """

    h: Complex = field(repr=False)
    gain: Real = field(repr=False)
    ap_positions: Real
    user_positions: Real
    network: Network | None = field(default=None, repr=False)

    @cached_property
    def covariance(self) -> Complex:
        """Each link's E[h h^H], (K, L, N, N), given the positions and the shadowing."""
        if self.network is None:
            raise InputError("Only a drop from Network.draw knows its covariance.")
        return link_covariances(self.network, self.ap_positions, self.user_positions, self.gain)


@dataclass(frozen=True)
class Network:
    """A cell-free network and its propagation, from which `draw` makes random channels.

    L access points (APs) serve K users in a square. Each AP has a uniform linear array of N antennas.
    At the distance d, a link has the average gain

        gain_at_1m_db - 10 path_loss_exponent log10(d / 1 m) + shadowing    (in dB),

    and its channel is h ~ CN(0, gain R), with the correlation matrix R of `local_scattering`.
    The defaults are the setting of Zaher and Björnson's paper. Where it states none, they are our assumptions.

    Parameters
    ----------
    aps : int, optional
        L. By default 9, or the number of `ap_positions`.
    antennas : int
        N, at each AP.
    users : int, optional
        K. By default 30, or the number of `user_positions`.
    area_side_m : float
        The side of the square, in metres. The square runs from (0, 0) to (area_side_m, area_side_m).
    wrap_around : bool
        Whether the square repeats in all directions, so that no user is at an edge.
    ap_positions : array (L, 2) or "random", optional
        The (x, y) of each AP, in metres. By default the APs stand on a grid. With "random", each drop places them
        anew, uniformly in the square. Its users stand where they do with the grid.
    user_positions : array (K, 2), optional
        The (x, y) of each user, in metres. By default each drop places the users uniformly at random.
    height_difference_m : float
        How far the APs are above the users, in metres.
    gain_at_1m_db : float
        The path gain at 1 m, in dB. Shorter distances count as 1 m.
    path_loss_exponent : float
        The power of the distance with which the gain falls.
    shadowing_std_db : float
        The standard deviation of the shadowing, in dB. It is correlated between users, and independent between APs.
    decorrelation_distance_m : float
        The distance, in metres, over which the correlation of two users' shadowing halves. 0 makes them independent.
    fading : {"correlated", "uncorrelated", "rician"}
        Rayleigh fading with local scattering, or with R = I. "rician" adds a direct path of random phase to the first.
    asd_deg : float
        The standard deviation of the paths' azimuth, in degrees.
    angular_distribution : {"gaussian", "uniform", "laplace"}
        The distribution of the paths' angles.
    use_elevation : bool
        Whether the vertical angle enters the correlation.
    elevation_asd_deg : float
        The standard deviation of the paths' elevation, in degrees. It needs `use_elevation`.
    antenna_spacing : float
        The distance between neighbouring antennas, in wavelengths.
    broadside_deg : float
        The direction in which all arrays face, in degrees from the x axis.
    noise_power_dbm : float
        The receivers' noise power, in dBm.
    rician_factor : float, optional
        For "rician" fading, the power of the direct path over that of the others. It is linear, and may be infinite.
        By default it is 13 - 0.03 d dB at d metres, as in 3GPP TR 25.996.

    Attributes
    ----------
    noise_power : float
        `noise_power_dbm` in watts, as the problems take it.

    Examples
    --------
    >>> network = cfsea.Network(ap_positions=[(100, 100), (600, 600)], users=5, noise_power_dbm=-90)
    >>> network.draw().h.shape
    (5, 2, 4)
    >>> print(f"{network.noise_power:.0e} W")
    1e-12 W
    """

    aps: int = None  # type: ignore[assignment]
    antennas: int = 4
    users: int = None  # type: ignore[assignment]
    _: KW_ONLY
    area_side_m: float = 750.0
    wrap_around: bool = True
    ap_positions: ArrayLike | None = None
    user_positions: ArrayLike | None = None
    height_difference_m: float = 10.0
    gain_at_1m_db: float = -30.5
    path_loss_exponent: float = 3.67
    shadowing_std_db: float = 4.0
    decorrelation_distance_m: float = 9.0
    fading: str = "correlated"
    asd_deg: float = 10.0
    angular_distribution: str = "gaussian"
    use_elevation: bool = False
    elevation_asd_deg: float = 0.0
    antenna_spacing: float = 0.5
    broadside_deg: float = 0.0
    noise_power_dbm: float = -94.0
    rician_factor: float | None = None

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            self._set(name, check(name, getattr(self, name)))
        if isinstance(self.ap_positions, str) and not self._has_random_aps:
            raise InputError(f"ap_positions must be 'random' or (x, y) pairs in metres, not {self.ap_positions!r}.")
        given_aps = None if self._has_random_aps else self.ap_positions
        self._set_count_and_positions("aps", "ap_positions", given_aps, default_count=9)
        self._set_count_and_positions("users", "user_positions", self.user_positions, default_count=30)
        checks.size(self.users, self.aps, self.antennas)
        if self.elevation_asd_deg and not self.use_elevation:
            raise InputError("elevation_asd_deg has no effect unless use_elevation is true. Set both.")
        if self.rician_factor is not None:
            if self.fading != "rician":
                raise InputError("rician_factor has no effect unless fading is 'rician'. Set both; 0 is Rayleigh.")
            if self.rician_factor != math.inf:
                self._set("rician_factor", checks.number("rician_factor", self.rician_factor, least=0))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)  # the class is frozen

    def _set_count_and_positions(
        self, name: str, positions_name: str, positions: ArrayLike | None, default_count: int
    ) -> None:
        """Check and store the number of APs or users, and their positions if those are given."""
        count = getattr(self, name)
        if positions is not None:
            points = geometry.checked_positions(positions_name, positions)
            if self._uses_area:
                geometry.check_inside(positions_name, points, self.area_side_m, self.wrap_around)
            self._set(positions_name, tuple(map(tuple, points.tolist())))  # tuples keep the network hashable
            default_count = len(points)
        count = default_count if count is None else checks.integer(name, count, least=1)
        if positions is not None and count != len(points):
            raise InputError(f"{name} is {count}, but {positions_name} has {len(points)} rows. Leave {name} out.")
        self._set(name, count)

    @property
    def noise_power(self) -> float:
        """The receivers' noise power, in watts."""
        return from_decibels(self.noise_power_dbm, "dBm")

    @property
    def _has_random_aps(self) -> bool:
        return isinstance(self.ap_positions, str) and self.ap_positions == "random"

    @property
    def _uses_area(self) -> bool:
        return self.wrap_around or self._has_random_aps or self.ap_positions is None or self.user_positions is None

    @property
    def _period(self) -> float | None:
        """The side of the area if it wraps around, as `geometry.offsets` takes it."""
        return self.area_side_m if self.wrap_around else None

    def draw(self, sample: int = 0, seed: int = 0) -> Drop:
        """Draw the positions, the shadowing and the fading of one sample.

        The same network, `sample` and `seed` give the same drop, in every release.

        Parameters
        ----------
        sample : int
            The number of the sample, from 0. Different samples are independent.
        seed : int
            Chooses the series of samples. It is the `seed` of an experiment.

        Returns
        -------
        Drop
            The channels `h` (K, L, N), with their average gains, their covariances and all positions.

        Examples
        --------
        >>> network = cfsea.Network(users=10)
        >>> drops = [network.draw(sample, seed=1) for sample in range(3)]
        >>> drops[2].h.shape
        (10, 9, 4)
        >>> np.array_equal(drops[2].h, network.draw(2, seed=1).h)
        True
        """
        # Not on construction: an experiment may fix a setting that only some of its networks use.
        for name, cause in idle_settings(self).items():
            warn(f"{name} has no effect, because {cause}.")
        sample = checks.integer("sample", sample)
        h, gain, ap_positions, user_positions = draw_many(self, range(sample, sample + 1), seed)
        return Drop(h[0], gain[0], ap_positions[0], user_positions[0], self)


def idle_settings(network: Network) -> dict[str, str]:
    """Return the settings that were changed although the model does not use them, each with the cause."""
    of_scattering = ("asd_deg", "elevation_asd_deg", "angular_distribution")
    of_array = ("use_elevation", "antenna_spacing", "broadside_deg")
    idle = {}
    if not network.asd_deg and not network.elevation_asd_deg:
        idle["angular_distribution"] = "asd_deg is 0"
    if network.rician_factor == math.inf:
        idle |= dict.fromkeys(of_scattering, "an infinite rician_factor leaves no scattering")
    if network.fading == "uncorrelated":
        idle |= dict.fromkeys(of_scattering + of_array, "fading is 'uncorrelated'")
    if not network.shadowing_std_db:
        idle["decorrelation_distance_m"] = "shadowing_std_db is 0"
    if not network._uses_area:
        idle["area_side_m"] = "all positions are given and wrap_around is off"
    return {name: cause for name, cause in idle.items() if getattr(network, name) != getattr(Network, name)}


def sample_stream(sample: int, seed: int) -> np.random.Generator:
    """Return the random generator of one sample's channels."""
    return np.random.default_rng(np.random.SeedSequence(checks.integer("seed", seed), spawn_key=(sample,)))


def _place_aps(network: Network, samples: range, seed: int) -> Real:
    """Return the APs' positions in each sample, (samples, L, 2)."""
    if network._has_random_aps:
        # With streams of their own, the APs stay in place when the number of users or antennas changes.
        keys = [np.random.SeedSequence(checks.integer("seed", seed), spawn_key=(*_AP_STREAM, n)) for n in samples]
        return np.array([np.random.default_rng(key).uniform(0, network.area_side_m, (network.aps, 2)) for key in keys])
    fixed = geometry.grid(network.aps, network.area_side_m) if network.ap_positions is None else network.ap_positions
    return np.tile(np.asarray(fixed), (len(samples), 1, 1))


def draw_many(network: Network, samples: range, seed: int) -> tuple[Complex, Real, Real, Real]:
    """Return the channels, the gains, and the APs' and the users' positions of several samples, along a new first axis.

    Each sample is, to the bit, what it is when drawn alone.
    """
    # A seed keeps its channels only as long as these numbers are drawn in this order.
    streams = [sample_stream(sample, seed) for sample in samples]
    shape = (network.users, network.aps)
    user_positions = np.array([rng.uniform(0, network.area_side_m, (network.users, 2)) for rng in streams])
    shadowing_db = network.shadowing_std_db * np.array([rng.standard_normal(shape) for rng in streams])
    fading = np.array([rng.standard_normal((*shape, 2 * network.antennas)) for rng in streams]).view(complex)
    if network.user_positions is not None:
        user_positions[:] = network.user_positions
    ap_positions = _place_aps(network, samples, seed)

    links = _links(network, ap_positions, user_positions)
    with single_threaded:
        if network.decorrelation_distance_m:
            shadowing_db = _correlated_shadowing(network, user_positions, shadowing_db)
        by_link = fading.reshape(len(samples), -1, network.antennas, 1)
        for vectors, azimuth, elevation in zip(by_link, links.azimuth, links.elevation, strict=True):
            for part, matrices in _correlations(network, azimuth, elevation):
                vectors[part] = _correlate(matrices, vectors[part])

    # The fading has the variance 2 so far: 1 in its real part, and 1 in its imaginary part.
    if network.fading == "rician":
        phases = np.exp(2j * np.pi * np.array([rng.random((*shape, 1)) for rng in streams]))
        scattered, steering = _line_of_sight(network, links)
        fading = np.sqrt(scattered) * fading + np.sqrt(2 - 2 * scattered) * phases * steering
    path_gain_db = network.gain_at_1m_db - 10 * network.path_loss_exponent * np.log10(links.distance)  # (52)
    gain = from_decibels(path_gain_db + shadowing_db)
    return np.sqrt(gain / 2)[..., None] * fading, gain, ap_positions, user_positions


def link_covariances(network: Network, ap_positions: Real, user_positions: Real, gain: Real) -> Complex:
    """Return each link's E[h h^H], (K, L, N, N), for one sample's positions and gains."""
    antennas = network.antennas
    checks.covariance_size(gain.size, antennas)
    links = _links(network, ap_positions, user_positions)
    R = np.tile(np.eye(antennas, dtype=complex), (gain.size, 1, 1))
    with single_threaded:
        for part, matrices in _correlations(network, links.azimuth, links.elevation):
            R[part] = matrices
    R = R.reshape(*gain.shape, antennas, antennas)
    if network.fading == "rician":
        # The direct path has a random phase, and so no mean: it joins the covariance.
        scattered, steering = _line_of_sight(network, links)
        direct = steering[..., :, None] * steering[..., None, :].conj()
        R = scattered[..., None] * R + (1 - scattered[..., None]) * direct
    return gain[..., None, None] * R


class _Links(NamedTuple):
    """Where each user is, as seen from each AP. The arrays are (..., K, L), in metres and radians."""

    distance: Real
    azimuth: Real
    elevation: Real


def _links(network: Network, ap_positions: Real, user_positions: Real) -> _Links:
    offsets = geometry.offsets(user_positions, ap_positions, network._period)
    ground = np.hypot(offsets[..., 0], offsets[..., 1])
    height = network.height_difference_m
    return _Links(
        distance=np.maximum(np.hypot(ground, height), _REFERENCE_DISTANCE_M),
        azimuth=np.arctan2(offsets[..., 1], offsets[..., 0]) - math.radians(network.broadside_deg),
        elevation=np.arctan2(height, ground) if network.use_elevation else np.zeros(ground.shape),
    )


def _correlate(covariance: np.ndarray, white: np.ndarray) -> np.ndarray:
    """Return covariance^½ @ white, for one matrix or a stack. They may be singular, or indefinite by rounding."""
    try:
        return np.linalg.cholesky(covariance) @ white
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        roots = np.sqrt(np.where(values > _ZERO_EIGENVALUE * values[..., -1:], values, 0.0))
        # The symmetric root does not depend on which eigenvectors the library picks.
        return vectors @ (roots[..., None] * (vectors.conj().mT @ white))


def _correlated_shadowing(network: Network, user_positions: Real, independent: Real) -> Real:
    """Correlate the shadowing, (samples, K, L), between the users, as in (53)."""
    offsets = geometry.offsets(user_positions, user_positions, network._period)
    correlation = np.exp2(np.hypot(offsets[..., 0], offsets[..., 1]) / -network.decorrelation_distance_m)
    # One sample at a time, so that a singular matrix does not change how the others are factored.
    return np.array(list(map(_correlate, correlation, independent)))


def _correlations(network: Network, azimuth: Real, elevation: Real) -> Iterator[tuple[slice, Complex]]:
    """Yield slices of one sample's K L links, each with the correlation matrices of their scattered paths.

    Nothing is yielded if every matrix is the identity.
    """
    antennas = network.antennas
    if network.fading == "uncorrelated" or antennas == 1:
        return
    batch = _ENTRIES_AT_ONCE // (antennas * (antennas + _WORK_COLUMNS))
    for start in range(0, azimuth.size, batch):
        part = slice(start, start + batch)
        matrices = scattering.correlation_matrices(
            antennas,
            network.antenna_spacing,
            network.angular_distribution,
            azimuth=azimuth.ravel()[part],
            azimuth_spread=math.radians(network.asd_deg),
            elevation=elevation.ravel()[part] if network.use_elevation else None,
            elevation_spread=math.radians(network.elevation_asd_deg),
        )
        yield part, matrices


def _line_of_sight(network: Network, links: _Links) -> tuple[Real, Complex]:
    """Return the scattered paths' share of the power, (..., 1), and the direct path's steering vector, (..., N)."""
    if network.rician_factor is None:
        factor = 10 ** (1.3 - 0.003 * links.distance)  # 13 - 0.03 d dB, for urban microcells in 3GPP TR 25.996
    else:
        factor = np.full(links.distance.shape, network.rician_factor)
    phase_step = 2 * np.pi * network.antenna_spacing * np.sin(links.azimuth) * np.cos(links.elevation)
    steering = np.exp(-1j * phase_step[..., None] * np.arange(network.antennas))
    return 1 / (1 + factor[..., None]), steering
