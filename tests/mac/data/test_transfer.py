"""Retransmission, scheduling and bounds, on bytes alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_links import FIRST_ADDRESS, ByteCell, assert_once_or_lost
from wimaxbr import InputError
from wimaxbr.mac.data import sender as limits
from wimaxbr.mac.data.bridge import AGEING_FRAMES, MAX_ADDRESSES, Bridge
from wimaxbr.mac.data.feedback import parse_transfer
from wimaxbr.mac.data.packets import Accounts, Loss
from wimaxbr.mac.data.receiver import Receiver
from wimaxbr.mac.data.scheduling import LEAST_BURST_SLOTS, RateChooser, share_slots
from wimaxbr.mac.data.sender import Sender
from wimaxbr.mac.grants import Answer
from wimaxbr.mac.messages import CdmaAllocation
from wimaxbr.phy import Profile
from wimaxbr.phy.data_burst import slots_at


@given(st.integers(0, 2**32), st.sampled_from([0, 0.1, 0.5, 0.9]), st.integers(0, 6))
def test_packets_arrive_once_and_in_order_or_are_lost(seed, loss, delay_frames):
    rng, accounts = np.random.default_rng(seed), Accounts()
    sender, receiver, sent, arrived, answers = Sender(accounts), Receiver(), {}, [], {}
    for frame in range(10_000):
        if frame < 100:
            packet_id = accounts.new_id()
            sent[packet_id] = bytes([packet_id]) + rng.bytes(rng.choice([0, 31, 32, 700, 1513]))
            sender.add(packet_id, sent[packet_id], frame)
        elif not sender:
            break
        if loss and frame == 70:
            sender.restart()
            receiver, answers = Receiver(), {}
        room_bytes = int(rng.integers(2048))
        burst = sender.take(room_bytes, frame, piggyback=True)
        assert len(burst) <= room_bytes
        if rng.random() >= loss:
            arrived += [data for part in parse_transfer(burst) for data in receiver.hear(part)]
            answers[frame] = receiver.feedback(1, 28) if rng.random() >= loss else []
        for element in answers.pop(frame - delay_frames, []):
            sender.hear(element._replace(block=element.block % 2048))
        sender.settle(frame - delay_frames)
        sender.expire(frame)
    assert_once_or_lost(sent, arrived, accounts.news)
    assert (accounts.totals()["pending"], accounts.queued_bytes) == (0, 0)
    assert loss or len(arrived) == len(sent)


def test_a_fragment_is_sent_a_bounded_number_of_times_and_then_passed_over():
    accounts, receiver = Accounts(), Receiver()
    sender = Sender(accounts)
    sender.add(0, b"never", 0)
    for frame in range(limits.MAX_SENDS):
        assert b"never" in sender.take(99, frame)
        sender.settle(frame)
    assert list(accounts.news) == [Loss(0, "unanswered")]
    sender.add(1, b"next", 0)
    assert [receiver.hear(part) for part in parse_transfer(sender.take(99, 99))] == [[], [b"next"]]


@pytest.mark.parametrize(
    "profile", [Profile(), Profile(10), Profile(downlink_symbols=35, br_symbol=3)]
)
@pytest.mark.parametrize(("loss", "snr_db"), [(0, 6), (0.1, 20)])
def test_a_cell_delivers_every_size_both_ways(profile, loss, snr_db):
    cell, rng = ByteCell(5, loss, profile=profile, snr_db=snr_db), np.random.default_rng(0)
    sizes = [1, 2, 31, 32, 33, 64, 1000, 1513, 1514]
    up, down = ([[rng.bytes(size) for size in sizes] for _ in cell.macs] for _ in range(2))
    for mac, its_up, its_down in zip(cell.macs, up, down, strict=True):
        for one, other in zip(its_up, its_down, strict=True):
            mac.data.send(one)
            cell.end.send(other, mac.mac_address)
    cell.run(500)
    assert [cell.inbox.data(mac.mac_address) for mac in cell.macs] == up
    assert [inbox.data() for inbox in cell.inboxes] == down
    assert cell.end.totals()["confirmed"] == 5 * len(sizes)
    assert not any(mac.data.is_busy for mac in cell.macs)
    assert cell.end.reserve() == (0, 0)


def test_bulk_senders_share_alike_and_starve_no_small_packet():
    cell, sent_frames = ByteCell(4), {}
    for count in range(300):
        for mac in cell.macs[:3]:
            mac.data.send(bytes(1514))
            cell.end.send(bytes(1514), mac.mac_address)
        if count % 20 == 19 and count < 280:
            sent_frames[bytes([count // 20])] = cell.frame
            cell.macs[3].data.send(bytes([count // 20]))
            cell.end.send(bytes([count // 20]), FIRST_ADDRESS + 3)
        cell.run(1)
    for inbox in (cell.inbox, cell.inboxes[3]):
        delays = [p.frame - sent_frames[p.data] for p in inbox.packets if len(p.data) == 1]
        assert len(delays) == len(sent_frames)
        assert max(delays) <= 10
    shares = [len(cell.inbox.data(mac.mac_address)) for mac in cell.macs[:3]]
    assert max(shares) - min(shares) <= 2
    assert sum(shares) * 1514 > 0.7 * 300 * 68 * 12


@given(
    st.lists(st.tuples(st.integers(0, 300), st.integers(0, 3)), max_size=90), st.integers(13, 140)
)
def test_slots_are_never_overdrawn_and_are_spare_only_if_nobody_waits(wants, slots):
    """Stations rely on the second: a map with slots to spare tells them to ask again."""
    given = share_slots(range(len(wants)), slots, wants.__getitem__)
    needs = {taker: slots_at(rate, count) for taker, (count, rate) in enumerate(wants) if count}
    assert all(0 < share <= needs[taker] for taker, share in given.items())
    assert sum(given.values()) <= slots
    assert slots - sum(given.values()) < LEAST_BURST_SLOTS or given == needs
    assert min(needs, default=None) in given or not needs


def test_a_flood_of_codes_leaves_room_for_data():
    cell = ByteCell(1)
    cell.end.send(bytes(1514), FIRST_ADDRESS)
    cell.macs[0].data.send(bytes(1514))
    cell.run(5)
    for _ in range(25):
        for code in range(100):
            allocation = CdmaAllocation(1, cell.frame % 16, code, 0, 0, True)
            cell.queue.add(Answer(cell.frame, None, (allocation,)))
        cell.run(1)
    assert len(cell.inbox.packets) == len(cell.inboxes[0].packets) == 1


def test_queues_are_bounded_and_expire():
    cell = ByteCell(1, loss=1)
    for _ in range(300):
        cell.macs[0].data.send(b"x")
        cell.end.send(bytes(1514), FIRST_ADDRESS)
    cell.end.send(b"x", 5)
    assert cell.macs[0].data.totals()["pending"] == limits.MAX_QUEUED_PACKETS
    assert cell.end.totals()["pending"] == limits.MAX_QUEUED_BYTES // 1514
    cell.run(limits.LIFETIME_FRAMES + 40)
    assert {loss.reason for loss in cell.inbox.losses} == {"queue-full", "no-station", "timed-out"}
    assert (len(cell.inbox.losses), len(cell.inboxes[0].losses)) == (301, 300)
    # A station that is away costs a short poll now and then.
    assert sum(uplink for _, uplink in cell.bursts) < 60

    cell.loss = 0
    cell.macs[0].data.send(b"up")
    cell.end.send(b"down", FIRST_ADDRESS)
    cell.run(100)
    assert (cell.inbox.data(), cell.inboxes[0].data()) == ([b"up"], [b"down"])


def test_the_downlinks_tries_outlast_a_fade_in_which_only_the_control_burst_is_heard():
    cell = ByteCell(1)
    cell.hears_downlink_data = False
    cell.end.send(b"late", FIRST_ADDRESS)
    cell.run(400)
    assert not cell.inboxes[0].packets
    cell.hears_downlink_data = True
    cell.run(150)
    assert (cell.inboxes[0].data(), cell.inbox.losses) == ([b"late"], [])


def test_all_queues_together_are_bounded():
    cell = ByteCell(0)
    for cid in range(1, 100):
        cell.end.connect(cid, cid)
        for _ in range(80):
            cell.end.send(bytes(1514), cid)
    assert cell.end.totals()["pending"] == limits.MAX_NODE_BYTES // 1514
    for cid in range(1, 100):
        cell.end.disconnect(cid)
    assert cell.end.totals()["lost"] == 99 * 80


@pytest.mark.parametrize("packet", [b"", bytes(1515), "text", 7])
def test_what_is_no_packet_is_refused(packet):
    with pytest.raises(InputError, match="packet"):
        ByteCell(1).macs[0].data.send(packet)


def test_the_rate_follows_the_snr_and_falls_when_bursts_fail():
    chooser, rates = RateChooser(), []
    for snr_db, arrived in [(6, True), (10, True), (14, True), (20, True), (16, False)]:
        for _ in range(10):
            chooser.add(snr_db, arrived)
        rates.append(chooser.rate)
    assert rates == [0, 1, 2, 3, 0]


def ethernet(destination, source):
    return destination.to_bytes(6, "big") + source.to_bytes(6, "big") + b"\x08\x00"


def test_the_bridge_learns_floods_and_forgets():
    cell, at_host = ByteCell(3), []
    bridge = Bridge(cell.end, at_host.append)
    cell.end.on_packet.append(bridge.from_station)

    def reach(send, frame):
        """How many copies the host and each station get."""
        boxes = [at_host, *(inbox.packets for inbox in cell.inboxes)]
        for box in boxes:
            box.clear()
        send(frame)
        cell.run(25)
        return [[packet.data for packet in box].count(frame) for box in boxes]

    first, second = cell.macs[0].data.send, cell.macs[1].data.send
    assert reach(first, ethernet(2**48 - 1, 0xA)) == [1, 0, 1, 1]
    assert reach(bridge.from_host, ethernet(0xA, 0xF)) == [0, 1, 0, 0]
    assert reach(bridge.from_host, ethernet(0xB, 0xF)) == [0, 1, 1, 1]
    assert reach(second, ethernet(0xA, 0xB)) == [0, 1, 0, 0]
    assert reach(second, ethernet(0xF, 0xA)) == [1, 0, 0, 0]
    assert reach(bridge.from_host, ethernet(0xA, 0xF)) == [0, 0, 1, 0]
    assert (reach(first, b"runt"), bridge.runts) == ([0, 0, 0, 0], 1)
    cell.end.tick += AGEING_FRAMES
    assert reach(bridge.from_host, ethernet(0xA, 0xF)) == [0, 1, 1, 1]
    for source in range(2 * MAX_ADDRESSES):
        bridge.from_host(ethernet(0xF, source))
    assert len(bridge._ports) == MAX_ADDRESSES
