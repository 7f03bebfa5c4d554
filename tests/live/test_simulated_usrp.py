"""The plug-in as any gr-uhd program sees it."""

import itertools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uhd

from live_nodes import FREQ_HZ, open_bench
from wimaxbr.blocks import usrp_arguments
from wimaxbr.blocks.radios.usrp import find_radios
from wimaxbr.blocks.runtime.radio_tags import LENGTH, RX_TIME, TX_TIME, sample_of, time_value

RATE_HZ = 5_600_000
B2XX_CLOCK_HZ = 44800000.15956903
NAMES = (f"radio{index}" for index in itertools.count())


@pytest.fixture(scope="module")
def quiet_bench():
    with open_bench() as bench:
        bench.air("--clocks", "shared", "--patience", 0, "--pace", 0.2)
        yield bench


def open_source(bench, more="", node="subscriber"):
    arguments = usrp_arguments(bench.device(next(NAMES), more), FREQ_HZ, node)
    return uhd.usrp_source(arguments, uhd.stream_args("fc32", channels=[0])), arguments


@pytest.mark.parametrize(
    ("more", "wanted_hz", "got_hz"),
    [
        ("", 5.6e6, B2XX_CLOCK_HZ / 8),
        ("", 11.2e6, B2XX_CLOCK_HZ / 4),
        (f",master_clock_rate={B2XX_CLOCK_HZ}", 5.6e6, B2XX_CLOCK_HZ / 8),
        (",exact_clock=1", 5.6e6, 5.6e6),
        (",master_clock_rate=30.72e6", 7e6, 40e6 * (24 + 1203241 / 2088960) / 128),
        (",model=e320,master_clock_rate=16e6,exact_clock=1", 5.6e6, 16e6 / 3),
        (",model=e320", 11.2e6, B2XX_CLOCK_HZ / 4),  # By the clock that `usrp_arguments` adds.
        (",model=x310,master_clock_rate=184.32e6", 7.68e6, 7.68e6),
        (",model=n210", 5.6e6, 100e6 / 18),
        (",model=n210", 6.25e6, 6.25e6),
        (",model=x310", 5.6e6, 200e6 / 36),
    ],
)
def test_rates_are_coerced_as_by_the_model(quiet_bench, more, wanted_hz, got_hz):
    source, _ = open_source(quiet_bench, more)
    source.set_samp_rate(wanted_hz)
    assert source.get_samp_rate() == got_hz


def test_the_time_can_be_set_on_a_pulse(quiet_bench):
    source, _ = open_source(quiet_bench)
    source.set_time_unknown_pps(uhd.time_spec(1e9))
    assert 0 < source.get_time_now().get_real_secs() - 1e9 < 100


def tag(key, value):
    return gr.tag_utils.python_to_tag((0, key, value))


def test_bursts_leave_at_their_time_and_each_tune_draws_a_phase(bench):
    bench.air("--clocks", "shared", "--patience", 0.05, "--pace", 0.5)
    source, arguments = open_source(bench, node="base-station")
    sink = uhd.usrp_sink(arguments, uhd.stream_args("fc32", channels=[0]), "packet_len")
    source.set_samp_rate(RATE_HZ)
    burst = np.convolve(np.random.default_rng(0).choice([-0.2, 0.2], 999), [1, 1]).astype(complex)

    def echo():
        """The delay and the gain with which the radio hears its own burst."""
        start = round((source.get_time_now().get_real_secs() + 0.4) * RATE_HZ)
        tags = tag(TX_TIME, time_value(start, RATE_HZ)), tag(LENGTH, pmt.from_long(len(burst)))
        graph, heard = gr.top_block(), blocks.vector_sink_c()
        source.set_start_time(uhd.time_spec(start / RATE_HZ))
        graph.connect(source, blocks.head(gr.sizeof_gr_complex, 2000), heard)
        graph.connect(blocks.vector_source_c(burst.tolist(), False, 1, tags), sink)
        graph.run()
        (first,) = (found for found in heard.tags() if pmt.eq(found.key, RX_TIME))
        assert sample_of(first.value, RATE_HZ) == start
        gains = np.correlate(heard.data(), burst) / np.vdot(burst, burst)
        return np.abs(gains).argmax(), gains[np.abs(gains).argmax()]

    (delay, gain), (delay_again, gain_again) = echo(), echo()
    assert 20 <= delay == delay_again <= 60
    assert abs(gain) > 0.15
    assert gain_again == pytest.approx(gain, rel=0.05)
    turns = []
    for _ in range(3):
        sink.set_center_freq(FREQ_HZ, 0)
        turns.append(echo()[1] / gain)
    assert np.abs(turns) == pytest.approx(1, abs=0.05)
    assert np.abs(np.angle(turns)).max() > 0.05


def test_radios_are_found_where_gnu_radio_has_no_find(monkeypatch):
    device = "type=wimaxbr_sim,name=bs"
    found = find_radios(device)
    monkeypatch.delattr(uhd, "find", raising=False)
    assert find_radios(device) == found
    assert "name=bs" in found[0]
