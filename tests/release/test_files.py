"""What each release stored still opens whole, and today's files keep what its readers need."""

import csv
import json
import struct

import numpy as np
import zmq

from commands import assert_refused, wimaxbr
from release import runs
from release.promises import assert_fields_kept, lost_fields
from wimaxbr import __version__
from wimaxbr.io import PcapWriter, load_profile, open_recording
from wimaxbr.mac.messages import BandwidthRequest, encode_downlink, parse_downlink
from wimaxbr.node import Subscriber
from wimaxbr.phy import Profile

AIR_HEADER = struct.Struct("<4sHHQq")  # Magic, version, kind, token and sample.
ACCEPTED, REFUSED, SAMPLES, LATE = 16, 17, 19, 20
PCAP_HEADER_BYTES = 24
PCAP_RECORD = struct.Struct("<IIII")  # Seconds, microseconds, and the length twice.
PACKET_HEADER_BYTES = 18  # Ethernet's and MAC-to-MAC's. The burst's type and length follow.


def assert_columns_kept(then_path, now_path, *same_values):
    then, now = (list(csv.DictReader(p.read_text().splitlines())) for p in (then_path, now_path))
    assert set(then[0]) <= set(now[0])
    for column in same_values:
        assert [row[column] for row in now] == [row[column] for row in then], column


def test_a_recording_gives_its_codes_and_the_same_outputs(release, files):
    for output in ("codes.csv", "marked.sigmf-meta"):
        (files / output).unlink()
    records = runs.run_command("detect", files)
    sent_codes = json.loads((files / "cell.codes.json").read_text())
    assert [record["codes"] for record in records[:-1]] == sent_codes
    assert_fields_kept(release, "detect", records)
    stored = release / "files"
    assert_columns_kept(stored / "codes.csv", files / "codes.csv", "frame", "status", "code")
    then, now = (json.loads((p / "marked.sigmf-meta").read_text()) for p in (stored, files))
    # SigMF allows core:dataset only for data that does not conform to it.
    assert now["global"]["wimaxbr:dataset"] == then["global"].pop("core:dataset")
    assert lost_fields(then, now) == []
    assert lost_fields(then["annotations"][0], now["annotations"][0]) == []


def test_a_recording_and_its_annotated_copy_open_whole(files):
    stored = np.fromfile("cell.sigmf-data", "<c8")
    for name in ("cell.sigmf-meta", "marked.sigmf-meta"):
        with open_recording(name) as recording:
            samples = np.concatenate([chunk for _, chunk in recording.chunks()])
            assert (recording.profile, recording.frame_start) == (Profile(perm_base=7), 0)
            assert recording.warnings == []
        assert np.array_equal(samples, stored)


def test_a_profile_opens(files):
    assert load_profile("profile.toml") == Profile(bandwidth_mhz=10, perm_base=7)


def test_a_sweep_resumes_from_its_journal_and_writes_the_same_table(release, files):
    journal = files / "sweep.journal"
    header, *batches = map(json.loads, journal.read_text().splitlines())
    if header["wimaxbr"] != __version__:  # As its manual says, a journal serves one release.
        assert_refused(wimaxbr(*runs.SWEEP.split()), "journal")
        journal.unlink()
    else:  # A count that no run gives shows that the batch was read, and not run again.
        batches[0]["tally"]["errors"] = 0
        journal.write_text("\n".join(map(json.dumps, [header, *batches])))
    records = runs.run_command("sweep", files)
    assert (records[0]["errors"] == 0) == (header["wimaxbr"] == __version__)
    assert_fields_kept(release, "sweep", records)
    assert_columns_kept(release / "files/sweep.csv", files / "sweep.csv", "detector", "draws")


def test_a_subscriber_reads_a_control_burst(files):
    profile, burst = Profile(), np.fromfile("control-burst.cf32", "<c8")
    noise = 1e-4 * np.random.default_rng(0).standard_normal((profile.frame_samples, 2)) @ [1, 1j]
    frame = (np.pad(burst, (0, len(noise) - len(burst))) + noise).astype(np.complex64)
    subscriber, reports = Subscriber(profile, 2.3e9, seed=1), []
    subscriber.start(0)
    for _ in range(12):
        _, report = subscriber.step(
            lambda start, count: frame.take(start + np.arange(count), mode="wrap")
        )
        reports += [report] if report else []
    assert reports[-1].state == "ranging"
    assert not any(report.dropped_burst for report in reports)


def test_mac_messages_parse_and_are_captured_alike(files):
    stored = (files / "mac.pcap").read_bytes()
    packets, bursts = stored[PCAP_HEADER_BYTES:], []
    while packets:
        seconds, microseconds, length, _ = PCAP_RECORD.unpack_from(packets)
        packet, packets = packets[PCAP_RECORD.size :][:length], packets[PCAP_RECORD.size + length :]
        bursts.append((packet[PACKET_HEADER_BYTES + 2 :], seconds + microseconds / 1e6))
    (downlink, downlink_s), (uplink, uplink_s) = bursts
    assert parse_downlink(downlink)[0].grants[0].cid == BandwidthRequest.from_bytes(uplink).cid
    with PcapWriter("again.pcap") as capture:
        capture.write(encode_downlink(parse_downlink(downlink)), downlink_s, uplink=False)
        capture.write(BandwidthRequest.from_bytes(uplink).to_bytes(), uplink_s, uplink=True)
    assert (files / "again.pcap").read_bytes() == stored


def test_the_air_serves_a_radio_of_the_release(files):
    messages = list(map(bytes.fromhex, (files / "air-messages.hex").read_text().split()))
    with runs.served_air() as (_, address), zmq.Context().socket(zmq.DEALER) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.connect(address)
        for message in messages:
            socket.send(message)
        awaited = {ACCEPTED, SAMPLES, LATE}
        while awaited:
            answer = socket.recv()
            magic, version, kind, _, _ = AIR_HEADER.unpack_from(answer)
            assert (magic, version) == AIR_HEADER.unpack_from(messages[0])[:2]
            assert kind != REFUSED, answer[AIR_HEADER.size :]
            awaited.discard(kind)
