"""A radio on the simulated air, as a source and a sink with gr-uhd's tags."""

from typing import Any

import numpy as np
import pmt

from wimaxbr.blocks.guards.profiles import ALL_FIELDS, RATE_FIELDS
from wimaxbr.blocks.runtime.block import SyncBlock
from wimaxbr.blocks.runtime.failures import WORK_DONE
from wimaxbr.blocks.runtime.radio_tags import (
    RX_FREQ,
    RX_RATE,
    RX_TIME,
    time_value,
)
from wimaxbr.blocks.runtime.timed_bursts import BurstReader
from wimaxbr.blocks.simulation.stalls import WAIT_S, StallWatch, senders_on
from wimaxbr.errors import InputError, check_number
from wimaxbr.phy.levels import NOMINAL_AMPLITUDE
from wimaxbr.sim import Air


def retry_at_once(source: Any) -> None:
    """Where it has this setting, the scheduler rests a source that gave nothing for 250 ms."""
    if hasattr(source, "set_blkd_input_timer_value"):
        source.set_blkd_input_timer_value(1)


def checked_air(air: Any) -> Air:
    if not isinstance(air, Air):
        raise InputError(f"air is {air!r}; give a wimaxbr.Air, the same one to every radio")
    return air


class sim_radio_source(SyncBlock):
    """What the radio `name` receives. A subscriber's radio with no sink only listens."""

    def __init__(
        self,
        air: Air,
        name: str = "base-station",
        role: str = "base-station",
        snr_db: float | None = None,
    ) -> None:
        super().__init__(None, [np.complex64])
        self._air = checked_air(air)
        self._profile, self._senders = air.profile, senders_on(air)
        self._radio = air.radio(name, role)
        self._next_sample = self._radio.first_sample
        if role == "base-station":
            self._senders.expect_sink(self._radio)
        self.set_snr_db(snr_db)
        retry_at_once(self)

    def set_snr_db(self, snr_db: float | None) -> None:
        """Sets the noise this far under one carrier at the nominal level. None leaves it be."""
        if snr_db is not None:
            ratio = 10 ** (check_number("the SNR in dB", snr_db, -20, 80) / 20)
            self._radio.set_noise_rms(NOMINAL_AMPLITUDE / ratio)

    def _unwired_feeders(self) -> list[Any]:
        return self._senders.heard_by(self._radio)

    def _on_start(self) -> None:
        # A crowd reads the air's profile. Other nodes have their own.
        has_crowd = any(block._profile for block in self._unwired_feeders())
        self._profile_fields = ALL_FIELDS if has_crowd else RATE_FIELDS
        self._only_listens = self._radio.role == "subscriber" and not self._senders.has(self._radio)
        self._watch = StallWatch(self, self._air)
        # The node will never answer what a restart dropped, and the air must not wait for that.
        self._radio.warm_up_from(self._next_sample)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        radio, start_sample = self._radio, self._next_sample
        if radio.has_ended_by(start_sample + 1):
            return WORK_DONE
        if not radio.wait_until(start_sample + 1, WAIT_S):
            return WORK_DONE if self._watch.is_over(radio, start_sample + 1) else 0
        if not self.nitems_written(0):
            rate_hz = self._air.profile.sample_rate_hz
            self.add_item_tag(0, 0, RX_TIME, time_value(start_sample, rate_hz))
            self.add_item_tag(0, 0, RX_RATE, pmt.from_double(rate_hz))
            self.add_item_tag(0, 0, RX_FREQ, pmt.from_double(self._air.scenario.carrier_hz))
        count = max(min(len(output_items[0]), radio.final_until() - start_sample), 0)
        output_items[0][:count] = radio.read(start_sample, count)
        self._next_sample += count
        if self._only_listens:
            radio.warm_up_from(self._next_sample)
        return count


class sim_radio_sink(SyncBlock):
    """Sends bursts that start with `tx_time` and `packet_len` tags."""

    def __init__(self, air: Air, name: str = "base-station", role: str = "base-station") -> None:
        super().__init__([np.complex64], None)
        self._air = checked_air(air)
        self._reader = BurstReader(air.profile.sample_rate_hz)
        self._radio = air.radio(name, role)
        senders_on(air).add(self, [self._radio])

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        taken, burst = self._reader.read(self, input_items[0])
        if burst is not None:
            self._radio.transmit(*burst)
        elif (start_sample := self._reader.unfinished_start_sample) is not None:
            # A filter before this block holds the burst's end back until the next one is made.
            self._radio.keep_silent_until(start_sample)
        return taken

    def _on_stop(self) -> None:
        if self._air.closed:
            self._radio.leave()
