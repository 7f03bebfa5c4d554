"""A whole base station, from samples to samples."""

from wimaxbr.node.base_station import defaults
from wimaxbr.node.base_station.calibration import CalibratedDetector
from wimaxbr.node.base_station.judged_detector import JudgedDetector
from wimaxbr.node.base_station.mac import BaseStationMac, BaseStationReport
from wimaxbr.node.base_station.uplink_framer import ClockFramer
from wimaxbr.node.bursts import Burst, downlink_burst
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import br_positions


class BaseStation:
    """The stages that the base station's blocks wrap one by one. Step it like a `Subscriber`.

    Frame n starts at sample `frame_start` + n frames. The keywords go to `BaseStationMac`.
    """

    def __init__(
        self,
        profile: Profile,
        detector: str = "amp",
        phase: str = "free",
        frame_start: int = 0,
        *,
        lead_frames: int = defaults.LEAD_FRAMES,
        map_lead_frames: int = defaults.MAP_LEAD_FRAMES,
        backoff_start: int = defaults.BACKOFF_START,
        backoff_end: int = defaults.BACKOFF_END,
        target_snr_db: float = defaults.TARGET_SNR_DB,
        seed: int | None = None,
        collision_slots: int = defaults.COLLISION_SLOTS,
    ) -> None:
        self._profile = profile
        self._framer = ClockFramer(profile, frame_start)
        self.detector = CalibratedDetector(profile, detector, phase)
        self._judged = JudgedDetector(self.detector)
        self.mac = BaseStationMac(
            profile,
            lead_frames=lead_frames,
            map_lead_frames=map_lead_frames,
            backoff_start=backoff_start,
            backoff_end=backoff_end,
            target_snr_db=target_snr_db,
            seed=seed,
            collision_slots=collision_slots,
        )

    @property
    def due_sample(self) -> int:
        return self._framer.due_sample

    def start(self, first_sample: int) -> None:
        self._framer.start(first_sample)

    resume = start

    def step(self, read: SampleReader) -> tuple[list[Burst], BaseStationReport | None]:
        """The report is None if the frame's samples were lost."""
        profile, uplink = self._profile, self._framer.step(read)
        if uplink is None or uplink.grid is None:
            return [], None
        detection, evidence = self._judged(
            uplink.request_symbol[br_positions(profile)], uplink.evidence
        )
        report = self.mac.step(uplink.frame, uplink.grid, detection.codes, detection.gain)
        lead_samples = (report.downlink_frame - uplink.frame) * profile.frame_samples
        return [downlink_burst(profile, uplink.start_sample + lead_samples, report.payload)], report
