import io
import pickle
import zipfile

import numpy as np
import pytest

from commands import assert_refused, json_lines, wimaxbr
from wimaxbr import InputError
from wimaxbr.evaluate.sweep.point import Point, run_batch
from wimaxbr.io.channel_file import MAX_VALUES, read_channel_file
from wimaxbr.phy import Profile
from wimaxbr.phy.subcarriers import used_positions
from wimaxbr.sim.channels.measured import MeasuredChannels


def room(frequencies_hz, times_s, track):
    """Two still paths and a later one that turns: no Doppler spectrum of the simulator's."""
    paths = np.exp(-2j * np.pi * np.outer([0, 0.9e-6, 1.8e-6], frequencies_hz))
    turning = np.exp(2j * np.pi * (14 + 3 * track) * times_s)
    return paths[0] + 0.3j * paths[1] + 0.6 * np.outer(turning, paths[2])


def arrays(spacing_hz=15e3, carriers=320, interval_s=2e-3, snapshots=200, delay_s=0, tracks=3):
    frequencies_hz = (np.arange(carriers) - carriers // 2) * spacing_hz
    times_s = np.arange(snapshots) * interval_s
    response = np.array([room(frequencies_hz, times_s, track) for track in range(tracks)])
    response *= 1e-4 * np.exp(-2j * np.pi * frequencies_hz * delay_s)
    return {"response": response, "interval_s": interval_s, "spacing_hz": spacing_hz}


@pytest.mark.parametrize(
    "grid", [{}, {"delay_s": 21e-6}, {"delay_s": -3e-6, "spacing_hz": 78125, "carriers": 256}]
)
def test_any_grid_scale_and_bulk_delay_give_the_same_channel(grid):
    profile = Profile()
    channels = MeasuredChannels(profile, **arrays(**grid, tracks=1))
    times_s = np.array([0, 0.0131, channels.duration_s])  # The last leaves no choice of start.
    used = used_positions(profile)
    got = channels.responses(np.random.default_rng(0), times_s)[:, used]
    wanted = room((used - 256) * profile.carrier_spacing_hz, times_s, 0) / np.sqrt(1.45)
    assert np.abs(np.abs(got) - np.abs(wanted)).max() < 0.03
    assert np.abs(np.angle(got / wanted)).max() < 0.45  # Under a sixth of a sample.


def test_prediction_hears_a_crowd_that_the_last_preamble_loses(tmp_path):
    np.savez_compressed(tmp_path / "room.npz", **arrays())
    *points, _ = json_lines(
        *("sweep", "--model", "measured", "--channels", "room.npz", "--latency-ms", 12),
        *("--pre-equaliser", "regularised", "predictive", "--phase", "free", "--users", 40),
        *("--draws", 20, "--workers", 1),
        cwd=tmp_path,
    )
    stale, predicted = points
    assert stale["miss_rate"] > 0.2
    assert (predicted["sent"], predicted["missed"], predicted["false"]) == (800, 0, 0)
    assert predicted["channels"] == str(tmp_path / "room.npz")


def test_a_file_that_changed_during_the_sweep_is_refused(tmp_path):
    np.savez(path := tmp_path / "room.npz", **arrays(snapshots=9))
    checksum = read_channel_file(path).checksum
    np.savez(path, **arrays(snapshots=9, delay_s=1e-7))
    point = Point(
        model="measured", preamble_snr_db=30, channels=str(path), channels_checksum=checksum
    )
    with pytest.raises(InputError, match="not the file that the sweep began with"):
        run_batch(point, 0, 1)


def test_arrays_as_matlab_lays_them_out_read_alike(tmp_path):
    plain = arrays(snapshots=4)
    response = np.asfortranarray(plain["response"].astype(">c16"))
    np.savez(tmp_path / "a.npz", response=response, interval_s=[[2e-3]], spacing_hz=[[15000]])
    read = read_channel_file(tmp_path / "a.npz")
    assert np.array_equal(read.response, plain["response"].astype("c8"))
    assert read[1:] == (2e-3, 15e3)


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ({"response": None}, "no array named response"),
        ({"response": np.ones((2, 9, 320))}, "give complex ones"),
        ({"response": np.ones((9, 320), complex)}, r"\(track, snapshot, carrier\)"),
        ({"response": np.full((1, 9, 320), np.nan, complex)}, "track 0 .* NaN"),
        ({"response": np.zeros((1, 9, 320), complex)}, "all zero"),
        ({"interval_s": -1}, "interval_s is -1"),
        ({"interval_s": "1 ms"}, "one real number"),
        ({"interval_s": 1e-4}, "give longer tracks"),
        ({"spacing_hz": 15}, "spacing_hz is in Hz"),
    ],
)
def test_a_bad_file_is_refused_with_its_fault(tmp_path, change, phrase):
    changed = {**arrays(snapshots=9), **change}
    np.savez(tmp_path / "a.npz", **{k: v for k, v in changed.items() if v is not None})
    with pytest.raises(InputError, match=phrase):
        Point(model="measured", preamble_snr_db=30, channels=str(tmp_path / "a.npz")).check()


class MakesAFile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    trap = MakesAFile(tmp_path / "unpickled")
    np.savez(tmp_path / "a.npz", **{**arrays(snapshots=2), "response": np.array([trap])})
    (tmp_path / "b.npz").write_bytes(pickle.dumps(trap))
    with pytest.raises(InputError, match="holds object values"):
        read_channel_file(tmp_path / "a.npz")
    result = wimaxbr("sweep", "--model", "measured", "--channels", "b.npz", cwd=tmp_path)
    assert_refused(result, "b.npz is no intact .npz file", "numpy.savez")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.npz", "b.npz"]


@pytest.mark.parametrize(("snapshots", "phrase"), [(MAX_VALUES, "or fewer"), (9, "no intact")])
def test_a_header_is_not_believed(tmp_path, snapshots, phrase):
    np.savez(path := tmp_path / "a.npz", interval_s=1e-3, spacing_hz=15e3)
    header = io.BytesIO()
    layout = {"descr": "<c8", "fortran_order": False, "shape": (1, snapshots, 320)}
    np.lib.format.write_array_header_1_0(header, layout)
    with zipfile.ZipFile(path, "a") as zipped:
        zipped.writestr("response.npy", header.getvalue())
    with pytest.raises(InputError, match=phrase):
        read_channel_file(path)
