"""Packets through whole cells, over samples."""

import logging

import numpy as np
import pytest

from cells import make_cell
from data_links import Inbox, assert_once_or_lost
from wimaxbr.mac.control import CellInfo
from wimaxbr.mac.data.packets import Packet
from wimaxbr.node import BaseStation, Subscriber, SubscriberMac
from wimaxbr.node.subscriber.downlink_tracker import FrameStatus
from wimaxbr.phy import Profile
from wimaxbr.sim import Scenario
from wimaxbr.sim.packet_ledger import PacketLedger


class Exchange:
    """Packets that all differ, both ways. It keeps a record for each life of each node."""

    def __init__(self, cell):
        self.cell, self.rng = cell, np.random.default_rng(0)
        self.inboxes, self.sent = {}, {}
        cell.run(1)

    @property
    def node(self):
        return self.cell._base_station

    def step(self, chance=0.0):
        base, macs = self.node.mac.data, [m.subscriber.mac for m in self.cell.crowd.members]
        for end in (base, *(mac.data for mac in macs)):
            if end not in self.inboxes:
                self.inboxes[end] = Inbox(end)
        for mac in macs:
            for end, address in ((mac.data, ()), (base, (mac.mac_address,))):
                if self.rng.random() < chance:
                    data = self.rng.bytes(self.rng.choice([8, 60, 300, 1514]))
                    self.sent.setdefault((end, mac.mac_address), {})[end.send(data, *address)] = (
                        data
                    )
        self.cell.step()
        return sum(end.totals()["pending"] for end in (base, *(mac.data for mac in macs)))

    def finish(self):
        """The share that arrived. What a stopped node had pending is its last count of losses."""
        assert any(not self.step() for _ in range(1500))
        arrived = [packet for inbox in self.inboxes.values() for packet in inbox.packets]
        accounted = 0
        for (end, address), sent in self.sent.items():
            own = [p.data for p in arrived if p.mac_address == address and p.data in sent.values()]
            assert_once_or_lost(sent, own, self.inboxes[end].losses)
            accounted += len(own)
        assert accounted == len(arrived)
        return accounted / sum(map(len, self.sent.values()))


def stop(node):
    node.mac.data.close()


@pytest.mark.parametrize("seed", [1, 2])
def test_every_packet_arrives_once_or_is_lost_through_an_outage_restarts_and_lost_bursts(seed):
    cell = make_cell(3, "none", Scenario(seed=seed))
    exchange, members = Exchange(cell), cell.crowd.members
    for frame in range(400):
        for radio in (cell.radio, *(member.radio for member in members)):
            radio.muted = 40 <= frame < 80 or exchange.rng.random() < 0.1
        if frame == 140:
            stop(exchange.node)
            cell.restart(BaseStation(Profile(), seed=2))
        if frame == 300:
            old = members[0].subscriber
            stop(old)
            new = Subscriber(Profile(), 2.3e9, mac_address=old.mac.mac_address, seed=3)
            new.start(old.due_sample - Profile().frame_samples)
            members[0] = members[0]._replace(subscriber=new)
        exchange.step(0.1)
    for radio in (cell.radio, *(member.radio for member in members)):
        radio.muted = False
    assert 0.7 < exchange.finish() < 1


@pytest.mark.parametrize(
    ("scenario", "crowd", "node"),
    [
        (
            Scenario(seed=3, mobility="paper"),
            {"pre_equaliser": "predictive", "latency_s": 0.012},
            {"detector": "amp-spread", "map_lead_frames": 3},
        ),
        (Scenario(Profile(10), 4), {"pre_equaliser": "none"}, {"detector": "correlator"}),
    ],
    ids=["moving", "flat"],
)
def test_stations_that_move_or_send_flat_carry_data(scenario, crowd, node):
    exchange = Exchange(make_cell(4, "none", scenario, crowd, **node))
    for _ in range(60):
        exchange.step(0.1)
    assert exchange.finish() == 1


@pytest.mark.parametrize(("target_snr_db", "slot_bytes"), [(7, 6), (14, 12), (20, 18)])
def test_a_bulk_sender_fills_the_slots_at_the_rate_that_its_snr_allows(target_snr_db, slot_bytes):
    exchange = Exchange(make_cell(1, "none", target_snr_db=target_snr_db))
    exchange.step()
    for _ in range(80):
        exchange.cell.crowd.members[0].subscriber.mac.data.send(bytes(1514))
    for _ in range(100):
        exchange.step()
    [row] = exchange.node.mac.stations()
    assert row["uplink_bytes"] / (100 * 68 * slot_bytes) == pytest.approx(0.88, abs=0.08)


def test_a_dropped_station_ranges_again_and_its_cid_rests():
    exchange = Exchange(make_cell(2, "none"))
    for frame in range(150):
        if frame == 30:
            exchange.node.mac.drop_station(1)
        exchange.step(0.1)
    assert exchange.finish() > 0.7
    assert [row["cid"] for row in exchange.node.mac.stations()] == [2, 3]


def test_a_station_says_when_it_does_not_know_the_cells_version(caplog):
    mac, weights = SubscriberMac(Profile()), np.ones(512, np.complex64)
    for tick in range(3):
        payload = CellInfo(tick, 1, 2, 0, 0, version=3).to_bytes()
        assert mac.step(FrameStatus(tick, 1, True), payload, weights)[2].frame is None
    assert caplog.record_tuples == [("wimaxbr", logging.WARNING, mac.version_warning)]
    assert "version 3" in mac.version_warning


@pytest.mark.parametrize(
    ("arrivals", "corrupt"),
    [("ab", 0), ("aab", 1), ("bab", 1), ("axb", 1), ("aBb", 1)],
    ids=["right", "repeat", "order", "damage", "station"],
)
def test_the_ledger_notices_each_kind_of_wrong_packet(arrivals, corrupt):
    ledger, mac = PacketLedger(), SubscriberMac(Profile(), mac_address=1)
    for data in (b"a", b"b", b"c"):
        ledger.send(mac, data)
    for letter in arrivals:
        ledger.hear(Packet(letter.lower().encode(), 1 + letter.isupper(), 1, 7))
    summary = ledger.summary(200)
    assert list(summary["packets"].values()) == [3, 2, 0, 1, corrupt]
    assert (summary["packet_delay_ms"]["max"], summary["goodput_bit_per_s"]) == (40, 16)
