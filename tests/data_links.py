"""The two MACs' data ends, joined by bytes with no samples between them."""

import numpy as np

from wimaxbr.mac.contention import Attempt
from wimaxbr.mac.data.cell_end import CellEnd
from wimaxbr.mac.data.dl_map import find_dl_map
from wimaxbr.mac.grants import Answer, GrantQueue
from wimaxbr.mac.messages import BandwidthRequest, CdmaAllocation, RangingResponse, RangingStatus
from wimaxbr.node import SubscriberMac
from wimaxbr.node.bursts import downlink_burst
from wimaxbr.node.subscriber.downlink_tracker import FrameStatus
from wimaxbr.phy import Profile

FIRST_ADDRESS = 100


class Inbox:
    def __init__(self, end):
        self.packets, self.losses = [], []
        end.on_packet.append(self.packets.append)
        end.on_loss.append(self.losses.append)

    def data(self, mac_address=None):
        return [p.data for p in self.packets if mac_address in (None, p.mac_address)]


class ByteCell:
    """Every code is heard, and each burst is lost with the chance `loss`."""

    def __init__(self, stations, loss=0.0, seed=0, profile=None, snr_db=14.0):
        self.profile, self.loss, self.snr_db = profile or Profile(), loss, snr_db
        self.end, self.queue = CellEnd(self.profile), GrantQueue(self.profile, 0, 1, (1, 4))
        self.inbox, self.frame, self.bursts = Inbox(self.end), 0, []
        self.hears_downlink_data = True
        self._rng, self._payloads = np.random.default_rng(seed), {}
        self._weights = np.ones(self.profile.fft_size, np.complex64)
        self.macs = [SubscriberMac(self.profile, 0, FIRST_ADDRESS + n, n) for n in range(stations)]
        self.inboxes = [Inbox(mac.data) for mac in self.macs]
        loss, self.loss = self.loss, 0
        self.run(8)
        for cid, mac in enumerate(self.macs, 1):  # In place of ranging.
            mac._ranging.expire = lambda frame: None
            mac._ranging._attempt = Attempt(0, 2**20)
            self.end.connect(cid, mac.mac_address)
            welcome = RangingResponse(0, RangingStatus.SUCCESS)._replace(
                mac_address=mac.mac_address, basic_cid=cid
            )
            self.queue.add(Answer(self.frame, welcome))
        self.run(8)
        self.loss = loss

    def run(self, frames):
        for _ in range(frames):
            self._step()

    def _is_heard(self):
        return not self.loss or self._rng.random() >= self.loss

    def _step(self):
        frame, payload = self.frame, self._payloads.pop(self.frame - 1, None)
        if (
            payload
            and not self.hears_downlink_data
            and (found := find_dl_map(self.profile, payload))
        ):
            payload = payload[: -sum(burst.byte_count for burst in found.bursts)]
        plans = [
            mac.step(
                FrameStatus(frame, 1, True),
                payload if self._is_heard() else None,
                self._weights,
                data_snr_db=self.snr_db,
            )[0]
            for mac in self.macs
        ]
        plans = [plan for plan in plans if self._is_heard()]
        bursts = dict(burst for plan in plans for burst in plan.data_bursts)
        for grant in self.end.begin_frame(frame):
            data = bursts.pop((grant.first_slot, grant.slots, grant.rate), b"")
            self.bursts.append(
                (self.end.hear_burst(grant, data, self.snr_db * bool(data), frame), 1)
            )
        assert not bursts
        for plan in plans:
            for _, header in plan.slot_bursts:
                cid, byte_count, _ = BandwidthRequest.from_bytes(header)
                if cid > 0x1000:
                    self.end.hear_request(cid - 0x1000, byte_count)
        for code in {plan.request_code for plan in plans} - {None}:
            self.queue.add(Answer(frame, None, (CdmaAllocation(1, frame % 16, code, 0, 0, True),)))
        payload = self.queue.payload(frame, frame + 2, self.end)
        downlink_burst(self.profile, 0, payload)  # It would refuse what does not fit.
        self._payloads[frame + 2] = payload
        self.bursts.append((payload[10:], 0))
        self.end.tell_news()
        self.frame += 1


def assert_once_or_lost(sent, arrived, losses):
    """`sent` has each packet by its id. They must all differ."""
    order = {data: packet_id for packet_id, data in sent.items()}
    ids = [order[data] for data in arrived]
    assert ids == sorted(set(ids))
    lost = [loss.packet_id for loss in losses if loss.packet_id in sent]
    assert len(lost) == len(set(lost))
    assert {*ids, *lost} == set(sent)
