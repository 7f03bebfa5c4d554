"""Decodes each control burst with the channel estimate of its own frame, and then its data."""

import contextlib

import numpy as np

from wimaxbr._phy_kernels import mean_square
from wimaxbr.mac.control import MAX_PAYLOAD_BYTES
from wimaxbr.mac.data.dl_map import DlMap, find_dl_map
from wimaxbr.mac.pdu import MalformedMessage, split_pdus
from wimaxbr.phy.control_burst import decode_control
from wimaxbr.phy.data_burst import decode_data
from wimaxbr.phy.ofdm import Rows
from wimaxbr.phy.profile import Profile


class ControlDecoder:
    """The control symbols come with the next frame's preamble, so this keeps the last estimate.

    The PDUs of the data bursts that pass their checks follow the control payload. `data_snr_db` is
    the SNR of the last call's data bursts, or None if it had none.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._cfr: np.ndarray | None = None
        self.data_snr_db: float | None = None

    def __call__(self, cfr: np.ndarray, control: Rows, cid: int | None = None) -> bytes | None:
        """A station that gives its `cid` is spared the data of the others."""
        self.data_snr_db = None
        previous, self._cfr = self._cfr, cfr.copy() if mean_square(cfr) else None
        payload = None if previous is None else decode_control(self._profile, control, previous)
        if payload and (dl_map := find_dl_map(self._profile, payload)):
            return self._with_data(payload, dl_map, control, cid)
        return payload

    def _with_data(self, payload: bytes, dl_map: DlMap, control: Rows, cid: int | None) -> bytes:
        wanted = {
            place: burst.byte_count
            for place, burst in zip(dl_map.places(), dl_map.bursts, strict=True)
            if cid in (None, burst.cid)
        }
        if not wanted:
            return payload
        decoded = decode_data(self._profile, control[1 + dl_map.control_symbols :], list(wanted))
        self.data_snr_db = sum(snr_db for _, snr_db in decoded) / len(decoded)
        for (data, _), byte_count in zip(decoded, wanted.values(), strict=True):
            if len(payload) + byte_count <= MAX_PAYLOAD_BYTES:
                with contextlib.suppress(MalformedMessage):
                    payload += b"".join(split_pdus(data[:byte_count]))
        return payload
