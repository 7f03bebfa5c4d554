import pmt
from gnuradio import blocks, gr, wimaxbr


def test_an_application_asks_through_the_message_port_and_hears_each_outcome():
    air, graph = wimaxbr.Air(wimaxbr.Scenario(seed=5)), gr.top_block()
    base_station, subscriber = wimaxbr.base_station(seed=1), wimaxbr.subscriber(seed=1)
    chains = [
        [wimaxbr.sim_radio_source(air, *radio), node, wimaxbr.sim_radio_sink(air, *radio)]
        for radio, node in (
            (("bs", "base-station"), base_station),
            (("ss", "subscriber"), subscriber),
        )
    ]
    for chain in chains:
        graph.connect(*chain)
    outcomes, reports = blocks.message_debug(), blocks.message_debug()
    graph.msg_connect(subscriber, "outcome", outcomes, "store")
    graph.msg_connect(base_station, "reports", reports, "store")
    for request in (1500, {"bytes": 7, "request_id": 99}, "many", -3):
        subscriber.agent.to_basic_block()._post(pmt.intern("request"), pmt.to_pmt(request))

    wimaxbr.run_flowgraph(
        graph, lambda: outcomes.num_messages() >= 4 or reports.num_messages() > 2000
    )
    heard = [pmt.to_python(outcomes.get_message(n)) for n in range(outcomes.num_messages())]
    assert [(o["status"], o.get("request_id"), o.get("granted_bytes")) for o in heard] == [
        ("invalid", None, None),
        ("invalid", None, None),
        ("granted", 0, 1500),
        ("granted", 99, 12),
    ]
    assert pmt.to_python(reports.get_message(reports.num_messages() - 1))["stations"] == 1
