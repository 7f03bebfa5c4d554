"""Are a frame's samples those of a working radio: with noise in them, and no spur or cut?"""

import math
import statistics
from collections import deque

import numpy as np

from wimaxbr._node_kernels import equal_span, noise_view, stillness, symbol_powers
from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.node.judgement.evidence import DROPOUT, NOTHING_SEEN, Evidence
from wimaxbr.node.judgement.preamble_watch import middle
from wimaxbr.node.judgement.references import magnitudes_without_dc
from wimaxbr.node.judgement.tones import steady_tones
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import br_positions, used_positions

_LEARN_EVERY_FRAMES = 8
_MEMORY = 5
_PROBE_SAMPLES = 256
# Chosen: a sample is still if it differs from the last by this little of the noise's amplitude.
_STILL_SHARE = 0.01
# Chosen: the chance that noise alone gives a run that counts, from any one sample on.
_RUN_CHANCE = 1e-13
_MIN_RUN_SAMPLES = 8
# Derived: noise puts a carrier 16 dB over its mean once in 1e17 times.
_SPUR_OVER_NOISE = 40.0
# Derived: one of 144 Gaussian carriers has this many times their mean power in 0.7% of symbols.
_SPUR_OVER_REQUESTS = 10.0
# Chosen: spurs are cancelled for so long after one was last seen, as they may come and go.
_SPUR_MEMORY_FRAMES = 64
# Derived: the strongest of 400 carriers of noise passes this once in 400 symbols. A symbol under it
# can neither hold a spur nor leak.
_PEAK_OVER_NOISE = 12.0
# Chosen: the noise is reported again when it has changed by this factor.
_NEW_NOISE_RATIO = 1.3
# Chosen: what moving stations and phase noise may spill from the requests onto one carrier.
_ICI_SHARE = 0.003
_WIDEST_SPUR_CARRIERS = 12
# Chosen: the other carriers hold this much of the noise and of the requests, and no less than this
# many times their usual share. An intact symbol leaks under a thousandth.
_LEAK_OVER_NOISE, _LEAK_OF_REQUESTS, _LEAK_OVER_USUAL = 2.0, 0.002, 4.0
# Chosen: the strongest tenth of the other carriers never becomes usual if it is this far over the
# noise, and this near that of the requests. The requests of another profile look like that.
_STRAY_OVER_NOISE, _STRAY_OF_REQUESTS = 10.0, 0.1
# Derived: a tone falls as 1 / (pi d)^2 at d carriers. These allow for a few tones, at the median
# carrier and at the nearest tenth.
_MEDIAN_SKIRT_SHARE, _NEAR_SKIRT_SHARE = 2e-4, 3e-3
# Chosen: with more still samples the noise is under the last bit, and so is not what a signal gets.
_MOST_STILL_SHARE = 0.25


def _noise_power(magnitudes: np.ndarray) -> float:
    """From the median, which for noise is ln 2 of the mean, and which a spur does not move."""
    return middle(magnitudes) ** 2 / math.log(2)


def upper_power(magnitudes: np.ndarray) -> float:
    """From the 90th percentile, which for noise is ln 10 of the mean."""
    rank = len(magnitudes) * 9 // 10
    return float(np.partition(magnitudes, rank)[rank]) ** 2 / math.log(10)


class SampleWatch:
    """Learns the noise where nobody sends, and holds each request symbol against it.

    A recording with no noise, or with noise under its last bit, has still samples by right. So a
    run counts only if it is too long for the share of still samples in those silences.
    """

    def __init__(self, profile: Profile, whole_frames: bool = False) -> None:
        self._profile, self._whole_frames = profile, whole_frames
        self._requests = br_positions(profile)
        self._used = used_positions(profile)
        self._others = np.setdiff1d(self._used, self._requests)
        self._is_idle = np.ones(profile.fft_size, np.float32)
        self._is_idle[self._requests] = 0
        self._frames = 0
        self._noise_powers: deque[float] = deque(maxlen=_MEMORY)
        self._still_shares: deque[float] = deque(maxlen=_MEMORY)
        self._leak_shares: deque[float] = deque(maxlen=_MEMORY)
        self._noise_power = self._reported_noise_power = 0.0
        self._run_samples = math.inf
        self._spur_frames_left = 0
        self._is_coarse = True

    def rescale(self, step_db: float) -> None:
        ratio = 10 ** (step_db / 10)
        self._noise_power *= ratio
        self._noise_powers = deque((power * ratio for power in self._noise_powers), _MEMORY)

    def inspect(
        self, clock: FrameClock, spectrum: np.ndarray, read: SampleReader, repaired: SampleReader
    ) -> Evidence:
        """`spectrum` is the request symbol's, as `repaired` gave it. `read` changes no sample.

        Steady spurs are taken out of its request carriers, in place.
        """
        profile, found = self._profile, {}
        dc_position = self._dc_position(clock)
        energy, strongest, idle_peak = symbol_powers(spectrum, self._is_idle, dc_position)
        request_power = energy / len(self._requests)
        peak = idle_peak - _ICI_SHARE * request_power
        may_be_spur = not self._spur_frames_left and (
            peak > _SPUR_OVER_NOISE * self._noise_power
            or strongest > _SPUR_OVER_REQUESTS * request_power
        )
        if self._frames < _MEMORY or self._frames % _LEARN_EVERY_FRAMES == 0 or may_be_spur:
            with np.errstate(all="ignore"):
                if spur_hz := self._learn(clock, spectrum, read, repaired):
                    found["spur_hz"] = spur_hz
        self._frames += 1
        noise_power, reported = self._noise_power, self._reported_noise_power
        may_leak = peak > _PEAK_OVER_NOISE * noise_power
        if may_leak:
            magnitudes = magnitudes_without_dc(spectrum, dc_position)
        if self._spur_frames_left:
            with np.errstate(all="ignore"):
                self._cancel_spurs(clock, spectrum, repaired)
        is_known = reported / _NEW_NOISE_RATIO <= noise_power <= reported * _NEW_NOISE_RATIO
        if not is_known and not self._is_coarse:
            found["noise_power"] = self._reported_noise_power = noise_power
        evidence = Evidence(**found) if found else NOTHING_SEEN  # type: ignore[arg-type]

        symbol = read(clock.start_sample + profile.br_start_samples, profile.symbol_samples)
        if symbol is not None and (run_samples := self._still_run(symbol)):
            return evidence._replace(cause=DROPOUT, still_samples=run_samples)
        if self._whole_frames and (run_samples := self._still_run_in_frame(clock, read)):
            evidence = evidence._replace(still_samples=run_samples)
        if may_leak:
            with np.errstate(all="ignore"):
                return evidence._replace(leaks=self._leaks(magnitudes))
        self._leak_shares.append(0.0)
        return evidence

    def _cancel_spurs(self, clock: FrameClock, spectrum: np.ndarray, read: SampleReader) -> None:
        profile = self._profile
        self._spur_frames_left -= 1
        # With the request symbol, so that the phases are counted from the same sample.
        count = profile.quiet_symbol - profile.br_symbol + 1
        grid = clock.symbols(profile, read, profile.br_start_samples, count)
        if grid is None or not np.isfinite(grid).all():
            return
        carriers = grid[:, self._requests].astype(complex)
        tones = steady_tones(carriers[0], carriers[1:], self._noise_power)
        if tones is not None:
            spectrum[self._requests] -= tones

    def _stillness(self, samples: np.ndarray) -> tuple[int, int]:
        """The still samples, and the length of their longest run."""
        return stillness(samples, _STILL_SHARE * math.sqrt(self._noise_power))

    def _still_run(self, samples: np.ndarray) -> int:
        run_samples = self._stillness(samples)[1]
        return run_samples if run_samples >= self._run_samples else 0

    def _still_run_in_frame(self, clock: FrameClock, read: SampleReader) -> int:
        """Up to the end of the uplink, and from the end of the one before."""
        profile = self._profile
        end = profile.uplink_start_samples + profile.uplink_symbols * profile.symbol_samples
        samples = read(clock.start_sample + end - profile.frame_samples, profile.frame_samples)
        samples = read(clock.start_sample, end) if samples is None else samples
        if samples is None or self._run_samples == math.inf:
            return 0
        # A quick look comes first: a run holds four equal samples among the even ones.
        if (span := equal_span(samples)) is None:
            return 0
        return self._still_run(samples[max(span[0] - 1, 0) : span[1] + 8])

    def _leaks(self, magnitudes: np.ndarray) -> bool:
        others, requests = (_noise_power(magnitudes[p]) for p in (self._others, self._requests))
        if self._is_coarse or not 0 < requests < math.inf:
            return False
        strongest = float(magnitudes.max()) ** 2
        strays = upper_power(magnitudes[self._others]) - _NEAR_SKIRT_SHARE * strongest
        near_requests = _STRAY_OF_REQUESTS * upper_power(magnitudes[self._requests])
        if strays > max(_STRAY_OVER_NOISE * self._noise_power, near_requests):
            return True
        others -= _MEDIAN_SKIRT_SHARE * strongest
        share = max(others - _LEAK_OVER_NOISE * self._noise_power, 0) / requests
        usual = statistics.median_high(self._leak_shares or [0.0])
        self._leak_shares.append(share)
        return share > max(_LEAK_OF_REQUESTS, _LEAK_OVER_USUAL * usual)

    def _learn(
        self, clock: FrameClock, request: np.ndarray, read: SampleReader, repaired: SampleReader
    ) -> float:
        """Measures the noise and its stillness, and gives the frequency of any spur."""
        profile = self._profile
        quiet_start = profile.uplink_start_samples + profile.quiet_symbol * profile.symbol_samples
        grid = clock.symbols(profile, repaired, quiet_start, 1)
        if grid is None or not np.isfinite(grid[0]).all():
            return 0.0
        dc_position = self._dc_position(clock)
        median_power, peak_power = noise_view(grid[0], self._used, dc_position)
        self._noise_powers.append(median_power / math.log(2))
        self._noise_power = statistics.median_high(self._noise_powers)

        gap_start = profile.uplink_start_samples - profile.prefix_samples - _PROBE_SAMPLES
        probes = (read(clock.start_sample + s, _PROBE_SAMPLES) for s in (gap_start, quiet_start))
        counts = [self._stillness(p)[0] for p in probes if p is not None]
        count = min(counts, default=_PROBE_SAMPLES)
        self._still_shares.append((count + 2 * math.sqrt(count) + 2) / _PROBE_SAMPLES)
        share = statistics.median_low(self._still_shares)
        self._is_coarse = share > _MOST_STILL_SHARE
        if share >= 1:
            self._run_samples = math.inf
            return 0.0
        self._run_samples = max(math.log(_RUN_CHANCE) / math.log(share), _MIN_RUN_SAMPLES)
        if not peak_power > _SPUR_OVER_NOISE * self._noise_powers[-1]:
            return 0.0
        return self._spur_hz(*(magnitudes_without_dc(s, dc_position) for s in (grid[0], request)))

    def _dc_position(self, clock: FrameClock) -> int:
        """Of the recorder's DC offset, once the carrier has been corrected."""
        return round((0.5 - clock.cfo_cycles) * self._profile.fft_size)

    def _spur_hz(self, quiet: np.ndarray, request: np.ndarray) -> float:
        """The peak of the quiet symbol's magnitudes, if it is narrow and the request has it too."""
        peak = int(quiet.argmax())
        is_narrow = np.count_nonzero(quiet > quiet[peak] / 2) <= _WIDEST_SPUR_CARRIERS
        if not (is_narrow and request[peak] > quiet[peak] / 2):
            return 0.0
        self._spur_frames_left = _SPUR_MEMORY_FRAMES  # The regular look will find any further one.
        return (peak - self._profile.fft_size // 2) * self._profile.carrier_spacing_hz
