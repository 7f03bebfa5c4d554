"""The air's protocol, with the server stepped by the test."""

import tempfile
from dataclasses import replace

import numpy as np
import pytest
import zmq
from hypothesis import given, strategies

from commands import assert_refused, wimaxbr
from wimaxbr.errors import InputError, RunError
from wimaxbr.live.air.client import AirClient, wait_for_air
from wimaxbr.live.air.protocol import MAX_MESSAGE_BYTES, Injection, Kind, Message, RadioSettings
from wimaxbr.live.air.remote_radio import RemoteRadio
from wimaxbr.live.air.server import AirServer
from wimaxbr.live.sockets import checked_address
from wimaxbr.sim import Air, Scenario

BASE_STATION = RadioSettings("bs", "base-station", streaming=True)
TONE = np.full(1000, 0.5, np.complex64)


@pytest.fixture
def server():
    with tempfile.TemporaryDirectory() as folder, AirServer(Air(), f"ipc://{folder}/air") as made:
        yield made


def ask(server, socket, data):
    socket.send(data)
    while not socket.poll(0):
        server.serve()
    return Message.from_bytes(socket.recv())


@pytest.fixture
def socket(server):
    with zmq.Context.instance().socket(zmq.DEALER) as made:
        made.linger = 0
        made.connect(server.address)
        yield made


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        (b"hello", "not of the air's protocol"),
        (b"WXBR\x09" + bytes(19), "version 9"),
        (Message(Kind.SAMPLES).to_bytes(), "only the air"),
        (Message(Kind.SETTINGS, payload="name=a,rate_hz=fast").to_bytes(), "give a number"),
        (Message(Kind.SETTINGS, payload="name=a,rate_hz=1e6").to_bytes(), "cannot hold"),
        (Message(Kind.SETTINGS, payload="name=a,rx_gain_db=nan").to_bytes(), "gain"),
        (Message(Kind.SETTINGS, payload="name=a,role=relay").to_bytes(), "role"),
        (Message(Kind.SETTINGS, payload="nmae=a").to_bytes(), "did you mean 'name'"),
        (Message(Kind.INJECT, payload="name=nobody,fault=cut").to_bytes(), "no radio is named"),
    ],
)
def test_a_bad_message_is_refused_and_the_air_goes_on(server, socket, data, phrase):
    answer = ask(server, socket, data)
    assert answer.kind == Kind.REFUSED
    assert phrase in answer.text()
    assert ask(server, socket, Message(Kind.PING).to_bytes()).kind == Kind.ACCEPTED
    assert not server.names


def test_an_oversized_message_is_never_read(server, socket):
    with socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
        socket.send(bytes(MAX_MESSAGE_BYTES + 1))
        while not monitor.poll(0):
            server.serve()
        socket.disable_monitor()
    assert server.refused_messages == 0


@given(strategies.binary(max_size=40), strategies.text(max_size=30))
def test_parsers_raise_only_input_errors(data, text):
    for parse, value in (
        (Message.from_bytes, b"WXBR\x01\x00" + data),
        (RadioSettings.from_text, f"name=a,rx_tunes={text}"),
        (Injection.from_text, text),
        (checked_address, text),
    ):
        try:
            assert parse(value) is not None
        except InputError:
            continue


def test_samples_are_indexed_and_a_reader_that_sleeps_loses_some():
    with (
        tempfile.TemporaryDirectory() as folder,
        AirServer(Air(), f"ipc://{folder}/air", pace=100, patience_s=0) as server,
        AirClient(server.address, BASE_STATION) as client,
    ):
        client.receive(0)
        while not server.names:
            server.serve()
        joined_s = server.time_s
        while server.time_s < joined_s + 3:
            server.serve()
        packets, jumps = [], 0
        while not jumps:
            server.serve()
            message = client.receive(0.01)
            if message and message.kind == Kind.SAMPLES:
                jumps += bool(packets) and message.sample != sum(packets[-1])
                packets.append((message.sample, len(message.samples())))
    assert 10 < len(packets) < 300


def test_the_clock_waits_for_a_burst_until_its_patience_ends():
    events = []
    with (
        tempfile.TemporaryDirectory() as folder,
        AirServer(Air(), f"ipc://{folder}/air", patience_s=0.2, on_event=events.append) as server,
        AirClient(server.address, BASE_STATION) as client,
    ):
        client.receive(0)
        while len(events) < 2:
            server.serve()
    joined, left_behind = events
    assert left_behind["type"] == "left_behind"
    assert 0.005 < left_behind["air_time_s"] - joined["air_time_s"] < 0.02


def linked_radios(**changes):
    air = Air(Scenario(clocks="ideal", preamble_snr_db=80), cabled=True)
    subscriber = replace(BASE_STATION, name="ss", role="subscriber", **changes)
    return RemoteRadio(air, BASE_STATION, 0), RemoteRadio(air, subscriber, 0)


def heard_level(sender, receiver):
    assert sender.transmit(Message(Kind.BURST, 0, 5000, TONE), 0) is None
    message = receiver.receive(10_000)
    return abs(message.payload[5500 - message.sample])


@pytest.mark.parametrize(
    ("changes", "gain"),
    [({"rx_gain_db": 26.0}, 2), ({"loss_db": 20.0}, 0.1), ({"rx_freq_hz": 2.4e9}, 0)],
)
def test_gains_loss_and_tuning_set_the_level(changes, gain):
    ratio = heard_level(*linked_radios(**changes)) / heard_level(*linked_radios())
    assert ratio == pytest.approx(gain, abs=0.01)


@pytest.mark.parametrize("one_port", [False, True])
def test_one_port_is_deaf_while_it_sends_even_zeros(one_port):
    base_station, subscriber = linked_radios(one_port=one_port)
    subscriber.transmit(Message(Kind.BURST, 0, 4000, np.zeros(3000, np.complex64)), 0)
    assert (heard_level(base_station, subscriber) < 1e-3) == one_port


def test_late_pieces_are_reported_as_a_usrp_would():
    radio, _ = linked_radios()
    assert radio.transmit(Message(Kind.BURST, 0, 100, TONE), 101).kind == Kind.LATE
    assert radio.transmit(Message(Kind.MORE, 0, 1100, TONE), 101) is None
    assert radio.transmit(Message(Kind.BURST, 0, 5000, TONE), 101) is None
    assert radio.transmit(Message(Kind.MORE, 0, 6000, TONE), 6001).kind == Kind.UNDERFLOW
    assert radio.transmit(Message(Kind.BURST, 0, 2**62, TONE), 6001).kind == Kind.LATE
    with pytest.raises(InputError, match="NaN"):
        radio.transmit(Message(Kind.BURST, 0, 9000, TONE * np.nan), 6001)


def test_addresses_default_to_loopback():
    assert {checked_address(a) for a in (5601, "5601", "localhost:5601")} == {
        "tcp://127.0.0.1:5601"
    }


def test_an_address_in_use_is_left_alone(server, tmp_path):
    assert_refused(wimaxbr("air", "--bind", server.address), "in use")
    (tmp_path / "notes").write_text("keep")
    with pytest.raises(InputError, match="in use"):
        AirServer(Air(), f"ipc://{tmp_path}/notes")
    assert (tmp_path / "notes").read_text() == "keep"


def test_a_missing_air_is_named(server):
    with pytest.raises(RunError, match="no air answers"):
        wait_for_air(server.address + "-absent", 0.05)


def test_the_command_injects_a_fault(bench):
    bench.air()
    base_station = bench.base_station()
    base_station.wait("frame")
    flags = "air", "--bind", bench.address, "--inject", "overflow", "--count", 777
    assert wimaxbr(*flags, "--radio", "bs").returncode == 0
    base_station.wait("fault", fault="overflow", lost_samples=777)
    assert_refused(wimaxbr(*flags), "--radio")
