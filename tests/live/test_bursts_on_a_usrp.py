"""A node's path through gr-uhd and the simulated USRP, which hears its own bursts."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uhd

from live_nodes import FREQ_HZ
from wimaxbr.blocks.radios.radio_input import radio_input
from wimaxbr.blocks.radios.radio_output import radio_output
from wimaxbr.blocks.radios.usrp import open_usrp
from wimaxbr.blocks.runtime.radio_tags import LENGTH, RX_TIME, TX_TIME, sample_of, time_value
from wimaxbr.live.node_config import NodeConfig
from wimaxbr.live.radio_path import RadioPath
from wimaxbr.phy import Profile

NOISE = np.convolve(np.random.default_rng(0).choice([-0.1, 0.1], 998), [1, 2, 1]) + 0j
EARLY_SAMPLES = 100


def timed_source(burst, start_samples, rate_hz):
    tags = [
        gr.tag_utils.python_to_tag((index * len(burst), key, value))
        for index, start in enumerate(start_samples)
        for key, value in (
            (TX_TIME, time_value(start, rate_hz)),
            (LENGTH, pmt.from_long(len(burst))),
        )
    ]
    return blocks.vector_source_c(burst.tolist() * len(start_samples), False, 1, tags)


class Radio:
    """A base station's radio, set up as the commands do."""

    def __init__(self, bench, more="", **settings):
        self.config = NodeConfig(
            "base-station", device=bench.device("bs", more), freq=FREQ_HZ, **settings
        )
        bandwidth = "--bandwidth", self.config.profile.bandwidth_mhz
        bench.air("--clocks", "shared", "--patience", 0.05, "--pace", 0.5, *bandwidth)
        self.source, self.sink, self.tuning = open_usrp(self.config)

    def echoes(self, burst, after_samples=(0,), keeps_phase=True):
        """What is heard from `EARLY_SAMPLES` before the time of each burst."""
        path = RadioPath(self.config.profile, print, burst_pad_us=self.config.burst_pad_us)
        path.set_rate(self.source.get_samp_rate())
        path.tx_mixer_hz = self.tuning.tx_mixer_hz * keeps_phase
        own_hz, soon_s = path.profile.sample_rate_hz, self.source.get_time_now().get_real_secs()
        soon_s += 0.3
        self.source.set_start_time(uhd.time_spec(soon_s))
        first = round(soon_s * own_hz * path.rate.true_hz / path.rate.simple_hz)
        starts = [first + 5000 + after for after in after_samples]
        incoming = radio_input(path, FREQ_HZ, 60, lambda: 0, 1, lambda: None)
        graph, heard, outgoing = gr.top_block(), blocks.vector_sink_c(), radio_output(path)
        head = blocks.head(gr.sizeof_gr_complex, starts[-1] - first + 2 * len(burst))
        graph.connect(self.source, incoming, head, heard)
        graph.connect(timed_source(burst, starts, own_hz), outgoing, self.sink)
        graph.run()
        (stamp,) = (found for found in heard.tags() if pmt.eq(found.key, RX_TIME))
        stream, origin = np.array(heard.data()), sample_of(stamp.value, own_hz) + EARLY_SAMPLES
        return [stream[start - origin :][: len(burst) + 3 * EARLY_SAMPLES] for start in starts]

    def correlations(self, *arguments, **options):
        echoes = self.echoes(NOISE, *arguments, **options)
        return np.array([np.correlate(echo, NOISE) for echo in echoes]) / np.vdot(NOISE, NOISE)


@pytest.mark.parametrize("bandwidth_mhz", [5, 10])
def test_a_burst_is_heard_at_its_own_sample_an_hour_and_a_day_in(bench, bandwidth_mhz):
    radio, delays = Radio(bench, profile=Profile(bandwidth_mhz)), []
    for seconds in (0.0, 3600.0, 86_400.0):
        radio.source.set_time_now(uhd.time_spec(seconds))
        delays.append(np.abs(radio.correlations()).argmax() - EARLY_SAMPLES)
    assert 20 <= min(delays) == max(delays) <= 60


@pytest.mark.parametrize(("more", "lo_offset"), [("", 3_456_789), (",model=x310", -7_000_100)])
def test_the_phase_runs_on_from_burst_to_burst_at_any_lo_offset(bench, more, lo_offset):
    def turns_rad(keeps_phase):
        correlations = radio.correlations((0, 2241, 5603, 28_000), keeps_phase)
        gains = correlations[:, np.abs(correlations[0]).argmax()]
        assert np.abs(gains).min() > 0.15
        return np.abs(np.angle(gains / gains[0]))

    radio = Radio(bench, more, lo_offset=lo_offset)
    radio.source.set_time_now(uhd.time_spec(86_400.0))
    assert turns_rad(keeps_phase=True).max() < 0.1
    assert turns_rad(keeps_phase=False).max() > 1


@pytest.mark.parametrize(("lo_offset", "is_heard"), [(0, True), ("auto", False)])
def test_the_default_lo_offset_keeps_the_leakage_out(bench, lo_offset, is_heard):
    radio = Radio(bench, ",lo_leakage_dbfs=-10", lo_offset=lo_offset)
    (echo,) = radio.echoes(np.full(1000, 1e-6, complex))
    assert (np.abs(echo[200:1000]).mean() > 0.05) == is_heard
    assert radio.tuning.warnings == ("lo_in_channel",) * is_heard


@pytest.mark.parametrize(("burst_pad_us", "is_whole"), [(5.7, False), (40, True)])
def test_the_pad_covers_the_transmitters_settling(bench, burst_pad_us, is_whole):
    radio = Radio(bench, ",settling_us=40", burst_pad_us=burst_pad_us)
    (level,) = np.abs(radio.echoes(np.full(1000, 0.5, complex)))
    assert (level[165:200].mean() > 0.9 * level[600:1000].mean()) == is_whole


class write_log(gr.sync_block):
    """Notes how many samples `source` has written, each time that there are more."""

    def __init__(self, source):
        super().__init__("write_log", [np.complex64], None)
        self.source, self.totals = source, []

    def work(self, input_items, output_items):
        self.totals.append(self.source.nitems_written(0))
        return len(input_items[0]) if self.totals[-1] < 200_000 else -1


@pytest.mark.parametrize(("one_packet", "samples_a_call"), [(False, 6250), (True, 363)])
def test_the_source_gives_a_millisecond_a_call_and_not_a_packet(bench, one_packet, samples_a_call):
    source = Radio(bench, ",model=n210").source
    source.set_recv_timeout(10, one_packet)  # So that a busy host cuts no call short,
    source.set_min_output_buffer(2**21)  # nor does a full buffer.
    graph, log = gr.top_block(), write_log(source)
    graph.connect(source, log)
    graph.run()
    assert np.gcd.reduce(log.totals) % samples_a_call == 0
