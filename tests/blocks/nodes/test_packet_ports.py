import contextlib
import socket
import subprocess
import sys

import pmt
import pytest
from gnuradio import blocks, gr, wimaxbr

from companion import ROOT, grcc


def pdu(data, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data)))


def stored(debug):
    return [debug.get_message(n) for n in range(debug.num_messages())]


@pytest.mark.parametrize("bridge", [False, True])
def test_packets_go_up_and_are_echoed_to_their_station_alone_or_flooded(bridge):
    air, graph = wimaxbr.Air(wimaxbr.Scenario(seed=5)), gr.top_block()
    base_station = wimaxbr.base_station(seed=1, bridge=bridge)
    stations = [wimaxbr.subscriber(seed=n, mac_address=n) for n in (1, 2)]
    radios = [("bs", "base-station"), ("one", "subscriber"), ("two", "subscriber")]
    chains = [
        [wimaxbr.sim_radio_source(air, *radio), node, wimaxbr.sim_radio_sink(air, *radio)]
        for radio, node in zip(radios, (base_station, *stations), strict=True)
    ]
    for chain in chains:
        graph.connect(*chain)
    first, second, lost = (blocks.message_debug() for _ in range(3))
    graph.msg_connect(base_station, "pdu_out", base_station, "pdu_in")
    graph.msg_connect(stations[0], "pdu_out", first, "store")
    graph.msg_connect(stations[1], "pdu_out", second, "store")
    graph.msg_connect(stations[0], "lost", lost, "store")
    broadcast = b"\xff" * 6 + bytes(1508)
    unsent = [pmt.from_long(5), pdu(b""), pdu(bytes(1515)), pdu(broadcast)]

    def poll():
        while unsent and len(base_station.mac.data.mac_addresses) == 2:
            stations[0].agent.to_basic_block()._post(pmt.intern("pdu_in"), unsent.pop(0))
        totals = base_station.mac.data.totals()
        return totals["confirmed"] == 1 + bridge or base_station.mac.data.tick > 4000

    wimaxbr.run_flowgraph(graph, poll)
    for address, debug, count in ((1, first, 1), (2, second, int(bridge))):
        assert [bytes(pmt.to_python(pmt.cdr(m))) for m in stored(debug)] == [broadcast] * count
        assert all(pmt.to_python(pmt.car(m))["mac_address"] == address for m in stored(debug))
    assert [pmt.to_python(message)["reason"] for message in stored(lost)] == ["invalid"] * 3


def test_the_example_carries_datagrams_between_two_socket_pdu_blocks(tmp_path):
    with contextlib.ExitStack() as stack:
        meter, hub, *spare = (
            stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(4)
        )
        for each in (meter, hub, *spare):
            each.bind(("127.0.0.1", 0))
            each.settimeout(0.2)
        up, down = (each.getsockname() for each in spare)
        program = grcc(ROOT / "apps/packets.grc", tmp_path)
        for each in spare:
            each.close()
        ports = "--station-port", str(up[1]), "--base-port", str(down[1])
        process = stack.enter_context(subprocess.Popen([sys.executable, program, *ports]))
        stack.callback(process.kill)
        heard = {}
        while len(heard) < 2:  # Until the flowgraph has its ports, datagrams are lost.
            assert process.poll() is None
            for each, data, address in ((meter, b"reading", up), (hub, b"order", down)):
                each.sendto(data, address)
                with contextlib.suppress(TimeoutError):
                    heard[each] = each.recv(2000)
    assert heard == {hub: b"reading", meter: b"order"}
