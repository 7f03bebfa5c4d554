"""The GNU Radio blocks, also known as ``gnuradio.wimaxbr``. They are named as GNU Radio's are."""

from wimaxbr.blocks._crowd import crowd
from wimaxbr.blocks._detectors import amp_detector, cmud_detector, code_detector, tls_detector
from wimaxbr.blocks._downlink_receiver import (
    cfr_estimator,
    control_decoder,
    pre_equaliser,
    preamble_synchroniser,
)
from wimaxbr.blocks._grant_scheduler import grant_scheduler
from wimaxbr.blocks._live_nodes import live_base_station, live_subscriber
from wimaxbr.blocks._nodes import base_station, subscriber
from wimaxbr.blocks._recordings import chunk_source, recorder, recording_source
from wimaxbr.blocks._request_agent import request_agent
from wimaxbr.blocks._run import run_flowgraph
from wimaxbr.blocks._scorer import scorer
from wimaxbr.blocks._sim_radio import sim_radio_sink, sim_radio_source
from wimaxbr.blocks._transmitters import br_modulator, downlink_transmitter, preamble_transmitter
from wimaxbr.blocks._uplink_receiver import br_extractor, ofdm_demodulator
from wimaxbr.blocks._usrp import usrp_arguments
from wimaxbr.blocks._views import channel_view, receiver_view, score_view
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
    "cfr_estimator",
    "channel_view",
    "chunk_source",
    "cmud_detector",
    "code_detector",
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
    "sim_radio_sink",
    "sim_radio_source",
    "subscriber",
    "tls_detector",
    "usrp_arguments",
]
