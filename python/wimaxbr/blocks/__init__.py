"""The GNU Radio blocks, also known as ``gnuradio.wimaxbr``. They are named as GNU Radio's are."""

from wimaxbr.blocks.base_station_parts.detectors import (
    amp_detector,
    cmud_detector,
    code_detector,
    tls_detector,
)
from wimaxbr.blocks.base_station_parts.grant_scheduler import grant_scheduler
from wimaxbr.blocks.base_station_parts.transmitters import (
    downlink_transmitter,
    preamble_transmitter,
)
from wimaxbr.blocks.base_station_parts.uplink_receiver import br_extractor, ofdm_demodulator
from wimaxbr.blocks.guards.profiles import canvas_profile
from wimaxbr.blocks.nodes.live import live_base_station, live_subscriber
from wimaxbr.blocks.nodes.ready_made import base_station, subscriber
from wimaxbr.blocks.radios.continuous import bursts_to_stream
from wimaxbr.blocks.radios.recordings import chunk_source, recorder, recording_source
from wimaxbr.blocks.radios.usrp import set_up_usrp, usrp_arguments
from wimaxbr.blocks.runtime.run import run_flowgraph
from wimaxbr.blocks.simulation.code_transmitter import code_transmitter
from wimaxbr.blocks.simulation.crowd import crowd
from wimaxbr.blocks.simulation.scorer import scorer
from wimaxbr.blocks.simulation.sim_radio import sim_radio_sink, sim_radio_source
from wimaxbr.blocks.subscriber_parts.br_modulator import br_modulator
from wimaxbr.blocks.subscriber_parts.downlink_receiver import (
    cfr_estimator,
    control_decoder,
    pre_equaliser,
    preamble_synchroniser,
)
from wimaxbr.blocks.subscriber_parts.request_agent import request_agent
from wimaxbr.blocks.views.displays import channel_view, receiver_view, score_view
from wimaxbr.io import load_profile
from wimaxbr.phy import Profile
from wimaxbr.sim import Air, Scenario

__all__ = [
    "Air",
    "Profile",
    "Scenario",
    "amp_detector",
    "base_station",
    "br_extractor",
    "br_modulator",
    "bursts_to_stream",
    "canvas_profile",
    "cfr_estimator",
    "channel_view",
    "chunk_source",
    "cmud_detector",
    "code_detector",
    "code_transmitter",
    "control_decoder",
    "crowd",
    "downlink_transmitter",
    "grant_scheduler",
    "live_base_station",
    "live_subscriber",
    "load_profile",
    "ofdm_demodulator",
    "pre_equaliser",
    "preamble_synchroniser",
    "preamble_transmitter",
    "receiver_view",
    "recorder",
    "recording_source",
    "request_agent",
    "run_flowgraph",
    "score_view",
    "scorer",
    "set_up_usrp",
    "sim_radio_sink",
    "sim_radio_source",
    "subscriber",
    "tls_detector",
    "usrp_arguments",
]
