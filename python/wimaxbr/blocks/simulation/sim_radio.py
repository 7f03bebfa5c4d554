"""A radio on the simulated air, as a source and a sink with gr-uhd's tags."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wimaxbr.blocks.runtime.failures import WORK_DONE, forget_printed_failure, guarded, has_failed
from wimaxbr.blocks.runtime.radio_tags import (
    LENGTH,
    RX_FREQ,
    RX_RATE,
    RX_TIME,
    TX_TIME,
    tagged_times,
    time_value,
)
from wimaxbr.errors import InputError, check_number
from wimaxbr.phy.levels import NOMINAL_AMPLITUDE
from wimaxbr.sim import Air

# Short, because a flowgraph cannot stop while a block waits.
WAIT_S = 0.05


def retry_at_once(source: Any) -> None:
    """Where it has this setting, the scheduler rests a source that gave nothing for 250 ms."""
    if hasattr(source, "set_blkd_input_timer_value"):
        source.set_blkd_input_timer_value(1)


def checked_air(air: Any) -> Air:
    if not isinstance(air, Air):
        raise InputError(f"air is {air!r}; give a wimaxbr.Air, the same one to every radio")
    return air


class sim_radio_source(gr.sync_block):
    """What the radio `name` receives. Its sink must be in the flowgraph too."""

    def __init__(
        self,
        air: Air,
        name: str = "base-station",
        role: str = "base-station",
        snr_db: float | None = None,
    ) -> None:
        super().__init__("sim_radio_source", None, [np.complex64])
        self._air = checked_air(air)
        self._radio = air.radio(name, role)
        self.set_snr_db(snr_db)
        retry_at_once(self)

    def set_snr_db(self, snr_db: float | None) -> None:
        """Sets the noise this far under one carrier at the nominal level. None leaves it be."""
        if snr_db is not None:
            ratio = 10 ** (check_number("the SNR in dB", snr_db, -20, 80) / 20)
            self._radio.set_noise_rms(NOMINAL_AMPLITUDE / ratio)

    def start(self) -> bool:
        return forget_printed_failure()

    @guarded
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        radio, written = self._radio, self.nitems_written(0)
        start_sample = radio.first_sample + written
        if has_failed() or radio.has_ended_by(start_sample + 1):
            return WORK_DONE
        if not radio.wait_until(start_sample + 1, WAIT_S):
            return 0
        if written == 0:
            rate_hz = self._air.profile.sample_rate_hz
            self.add_item_tag(0, 0, RX_TIME, time_value(start_sample, rate_hz))
            self.add_item_tag(0, 0, RX_RATE, pmt.from_double(rate_hz))
            self.add_item_tag(0, 0, RX_FREQ, pmt.from_double(self._air.scenario.carrier_hz))
        count = max(min(len(output_items[0]), radio.final_until() - start_sample), 0)
        output_items[0][:count] = radio.read(start_sample, count)
        return count

    def stop(self) -> bool:
        self._air.close()
        return True


class sim_radio_sink(gr.sync_block):
    """Sends bursts that start with `tx_time` and `packet_len` tags."""

    def __init__(self, air: Air, name: str = "base-station", role: str = "base-station") -> None:
        super().__init__("sim_radio_sink", [np.complex64], None)
        self._rate_hz = checked_air(air).profile.sample_rate_hz
        self._radio = air.radio(name, role)
        self._pieces: list[np.ndarray] = []
        self._start_sample = self._missing = 0

    @guarded
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        samples, consumed = input_items[0], 0
        times = tagged_times(self, len(samples), TX_TIME, self._rate_hz)
        while consumed < len(samples):
            if not self._missing:
                self._begin(consumed, times)
            self._pieces.append(samples[consumed : consumed + self._missing].copy())
            consumed += len(self._pieces[-1])
            self._missing -= len(self._pieces[-1])
            if not self._missing:
                self._radio.transmit(self._start_sample, np.concatenate(self._pieces))
                self._pieces = []
        return consumed

    def _begin(self, index: int, times: dict[int, int]) -> None:
        lengths = self.get_tags_in_window(0, index, index + 1, LENGTH)
        if index not in times or not lengths or pmt.to_long(lengths[0].value) < 1:
            raise InputError(
                "sim_radio_sink got samples outside a burst; tag each burst's first sample with "
                "tx_time and packet_len"
            )
        self._start_sample, self._missing = times[index], pmt.to_long(lengths[0].value)

    def stop(self) -> bool:
        self._radio.leave()
        return True
