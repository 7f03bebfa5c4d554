"""Draws one radio's flaws, and its place in the cell."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from wimaxbr.phy.levels import DOWNLINK_AMPLITUDE, NOMINAL_AMPLITUDE
from wimaxbr.phy.preamble import PREAMBLE_AMPLITUDE
from wimaxbr.sim.channels.fading import LIGHT_SPEED_M_PER_S, PAPER_TOP_SPEED_M_PER_S, FadingChannel
from wimaxbr.sim.radios.front_end import CONVERTER_LEVELS, FrontEnd
from wimaxbr.sim.radios.oscillator import Oscillator
from wimaxbr.sim.scenario import Scenario

_BASE_STATION_NOISE = 0.2 * NOMINAL_AMPLITUDE
_MAX_GAIN_ERROR_DB = 3.0
_TX_DELAYS_SAMPLES = (20.0, 60.0)
_DC_OFFSET = 0.01


def random_phasor(rng: np.random.Generator) -> complex:
    return cmath.exp(1j * rng.uniform(0, math.tau))


@dataclass
class Hardware:
    oscillator: Oscillator
    transmitter: FrontEnd
    receiver: FrontEnd
    rx_gain: complex
    tx_gain: complex = 1
    tx_delay_samples: float = 0.0
    power_on_samples: float = 0.0
    antenna_gain: float = 1.0
    rx_freq_hz: float | None = None  # None is the scenario's carrier.
    tx_freq_hz: float | None = None

    @classmethod
    def random(
        cls, scenario: Scenario, name: str, is_base_station: bool, phase_noise: np.ndarray
    ) -> "Hardware":
        rng, profile = scenario.generator("hardware", name), scenario.profile
        oscillator = Oscillator.random(rng, scenario.clocks, profile.sample_rate_hz)
        transmitter, receiver = (FrontEnd(int(key)) for key in rng.integers(2**62, size=2))
        if is_base_station:
            rx_gain, receiver.noise_rms = 1.0, _BASE_STATION_NOISE
        else:
            rx_gain = NOMINAL_AMPLITUDE / DOWNLINK_AMPLITUDE
            pilot = NOMINAL_AMPLITUDE * PREAMBLE_AMPLITUDE
            receiver.noise_rms = pilot * 10 ** (-scenario.preamble_snr_db / 20)
        if scenario.clocks == "ideal":
            return cls(oscillator, transmitter, receiver, rx_gain)

        transmitter.phase_noise = receiver.phase_noise = phase_noise
        transmitter.levels = receiver.levels = CONVERTER_LEVELS
        receiver.dc_offset = _DC_OFFSET * random_phasor(rng)
        tx_gain = 10 ** (rng.uniform(-1, 1) * _MAX_GAIN_ERROR_DB / 20)
        return cls(
            oscillator=oscillator,
            transmitter=transmitter,
            receiver=receiver,
            rx_gain=rx_gain * random_phasor(rng),
            tx_gain=tx_gain * random_phasor(rng),
            tx_delay_samples=rng.uniform(*_TX_DELAYS_SAMPLES),
            power_on_samples=rng.uniform(0, 4 * profile.frame_samples),
        )


@dataclass
class Site:
    """The path between one subscriber and the base station. By default it is a cable."""

    fading: FadingChannel | None = None
    gain: float = 1.0
    flight_samples: float = 0.0
    speed_share: float = 0.0  # Of the cell's top speed.

    @classmethod
    def random(cls, scenario: Scenario, name: str) -> "Site":
        rng = scenario.generator("site", name)
        if scenario.mobility == "paper":
            fading = FadingChannel.at_paper_speeds(rng, scenario.carrier_hz)
            share = fading.speed_m_per_s / PAPER_TOP_SPEED_M_PER_S
        else:
            share = rng.random()
            fading = FadingChannel.random(rng, share * scenario.speed_m_per_s, scenario.carrier_hz)
        if scenario.clocks == "ideal":
            return cls(fading, speed_share=share)
        gain_db = rng.uniform(-0.5, 0.5) * scenario.path_loss_spread_db
        flight_s = scenario.max_distance_m * math.sqrt(rng.random()) / LIGHT_SPEED_M_PER_S
        return cls(fading, 10 ** (gain_db / 20), flight_s * scenario.profile.sample_rate_hz, share)
