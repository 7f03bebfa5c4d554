import itertools
import shutil
import subprocess

import pytest

from data_links import ByteCell
from full_disk import file_size_limit
from wimaxbr import InputError, RunError
from wimaxbr.io import PcapWriter
from wimaxbr.mac import messages as mac
from wimaxbr.mac.data.feedback import Discard, LinkReport, parse_transfer
from wimaxbr.mac.data.pdus import DataPdu

needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")


def tshark(path, *args):
    command = ["tshark", "-n", "-r", path, *args]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@needs_tshark
def test_tshark_decodes_every_message_before_the_file_is_closed(tmp_path):
    allocations = tuple(mac.CdmaAllocation(1, 3, code, 0, 0, True) for code in range(200))
    region = mac.ContentionRegion(0, 0, 1, 6, 2)
    downlink = [
        mac.UlMap(1, 4324, 18, (region,), allocations, (mac.DataGrant(300, 17),)),
        mac.RangingResponse(0, mac.RangingStatus.CONTINUE, 8.3, 1.5, 1.0, 77, 201, 2, 6),
        mac.RangingResponse(0, mac.RangingStatus.SUCCESS, mac_address=0x0A0B0C0D0E0F, basic_cid=9),
    ]
    expected = {
        "frame.time_epoch": ["0.005000000", "1.500000000", "2.000000000"],
        "wmx.ulmap.uiuc14.code": [str(code) for code in range(200)],
        "wmx.ulmap.uiuc12.method": ["2"],
        "wmx.ulmap.uiuc12.dur": ["17"],
        "wmx.rng_rsp.ranging_status": ["1", "3"],
        "wmx.rng_rsp.timing_adjust": ["2"],  # Wireshark shows a quarter of the field.
        "wmx.rng_rsp.power_level_adjust": ["1.5"],
        "wmx.rng_rsp.ranging_code_index": ["77"],
        "wmx.rng_rsp.eight_bit_frame_num": ["201"],
        "wmx.rng_rsp.time_symbol_reference": ["2"],
        "wmx.rng_rsp.subchannel_reference": ["6"],
        "wmx.rng_rsp.ss_mac_address": ["0a:0b:0c:0d:0e:0f"],
        "wmx.rng_rsp.basic_cid": ["9"],
        "wmx.rng_req.ss_mac_address": ["01:02:03:04:05:06"],
        "wmx.type1Br": ["1500"],
    }
    path = tmp_path / "cell.pcap"
    with PcapWriter(path) as pcap:
        pcap.write(mac.encode_downlink(downlink), 0.005, uplink=False)
        pcap.write(mac.BandwidthRequest(300, 1500).to_bytes(), 1.5, uplink=True)
        pcap.write(mac.RangingRequest(0x010203040506).to_bytes(), 2, uplink=True)
        table = tshark(path, "-Tfields", *(f"-e{name}" for name in expected))
        text = tshark(path, "-V", "-P").lower()
    columns = zip(*(line.split("\t") for line in table.splitlines()), strict=True)
    found = [",".join(filter(None, column)).split(",") for column in columns]
    assert dict(zip(expected, found, strict=True)) == expected
    for complaint in ("malformed", "incorrect", "error", "invalid"):
        assert complaint not in text


@needs_tshark
def test_tshark_reads_a_map_however_its_elements_are_aligned(tmp_path):
    regions = (mac.ContentionRegion(0, 0, 1, 6, 2),) * 3
    allocation, grant = mac.CdmaAllocation(1, 3, 7, 0, 0, True), mac.DataGrant(300, 17)
    with PcapWriter(tmp_path / "cell.pcap") as pcap:
        for allocations, grants in itertools.product(range(3), repeat=2):
            ul_map = mac.UlMap(1, 4324, 18, regions, (allocation,) * allocations, (grant,) * grants)
            pcap.write(ul_map.to_bytes(), 0, uplink=False)
    text = tshark(tmp_path / "cell.pcap", "-V")
    assert text.count("Duration: 17") == 9
    assert "Malformed" not in text


@needs_tshark
def test_tshark_decodes_data_with_its_subheaders_and_feedback(tmp_path):
    cell, path = ByteCell(3, loss=0.15), tmp_path / "data.pcap"
    for mac_ in cell.macs:
        for size in (1, 20, 20, 1514, 1514, 700):
            mac_.data.send(b"u" * size)
            cell.end.send(b"d" * size, mac_.mac_address)
    cell.run(60)
    with PcapWriter(path) as pcap:
        for burst, uplink in [*cell.bursts, (Discard(0x1001, 77).to_bytes(1), True)]:
            pcap.write(burst, 0, uplink)
    ours = [message for burst, _ in cell.bursts for message in parse_transfer(burst)]
    pdus = [message for message in ours if isinstance(message, DataPdu)]
    packed = [part for pdu in pdus if pdu.fragments[1:] for part in pdu.fragments]
    expected = {
        "wmx.genericFragSubhd.FsnExt": [p.fragments[0].block for p in pdus if not p.fragments[1:]],
        "wmx.genericPackSubhd.FsnExt": [part.block for part in packed],
        "wmx.genericPackSubhd.LenExt": [len(part.data) + 3 for part in packed],
        "wmx.genericGrantSubhd.Pbr": [pdu.backlog_bytes for pdu in pdus if pdu.backlog_bytes],
        "wmx.type1Br3": [m.backlog_bytes for m in ours if isinstance(m, LinkReport)],
    }
    for name, values in expected.items():
        found = tshark(path, "-Tfields", f"-e{name}").replace(",", " ").split()
        assert values
        assert [int(value, 0) for value in found] == values, name
    text = tshark(path, "-V", "-P").lower()
    assert "arq-feedback (33)" in text
    assert "arq-discard (34)" in text
    for complaint in ("malformed", "incorrect", "error", "invalid"):
        assert complaint not in text


def test_an_unwritable_path_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="missing"):
        PcapWriter(tmp_path / "missing" / "cell.pcap")


def test_a_full_disk_leaves_whole_packets(tmp_path):
    path, request = tmp_path / "cell.pcap", mac.BandwidthRequest(1, 2).to_bytes()
    with PcapWriter(path) as pcap:
        pcap.write(request, 0, uplink=True)
        before = path.read_bytes()
        with file_size_limit(len(before) + 10), pytest.raises(RunError, match=r"cell\.pcap"):
            pcap.write(request, 1, uplink=True)
    assert path.read_bytes() == before


@needs_tshark
@pytest.mark.parametrize("position", [5, -1], ids=["hcs", "crc"])
def test_tshark_would_notice_a_wrong_check(tmp_path, position):
    pdu = bytearray(mac.RangingRequest(1).to_bytes())
    pdu[position] ^= 1
    with PcapWriter(tmp_path / "bad.pcap") as pcap:
        pcap.write(bytes(pdu), 0, uplink=True)
    text = tshark(tmp_path / "bad.pcap", "-V", "-P").lower()
    assert "incorrect" in text or "error" in text
