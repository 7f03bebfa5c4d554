import pytest
from gnuradio import wimaxbr

from wimaxbr import InputError
from wimaxbr.blocks.guards.arguments import raising_refusals


def test_whole_floats_are_taken():
    assert wimaxbr.Profile(10.0, perm_base=3.0) == wimaxbr.Profile(10, perm_base=3)
    crowd = wimaxbr.crowd(wimaxbr.Air(wimaxbr.Scenario(seed=2.0)), 3.0)
    crowd.set_active_stations(2.0)
    assert repr(crowd.model.active_stations) == "2"
    wimaxbr.base_station(detector="tls", detector_options={"max_iterations": 5.0}, seed=1.0)


def test_a_setter_logs_a_bad_value_and_keeps_the_old_one(caplog):
    crowd = wimaxbr.crowd(wimaxbr.Air(), 3, active_stations=2)
    crowd.set_active_stations(2.5)
    assert crowd.model.active_stations == 2
    assert "crowd.set_active_stations ignored its value: the number of active" in caplog.text
    with raising_refusals(), pytest.raises(InputError):
        crowd.set_active_stations(2.5)


def test_a_constructor_still_raises():
    with pytest.raises(InputError, match="active stations is 4"):
        wimaxbr.crowd(wimaxbr.Air(), 3, active_stations=4)


def test_buffer_sizes_reach_the_last_part_or_are_refused(caplog):
    node = wimaxbr.base_station(gains_output=True)
    node.set_min_output_buffer(500_000)
    assert node.transmitter.min_output_buffer(0) == 500_000
    assert node.detector.min_output_buffer(0) < 500_000
    assert not caplog.text
    node.set_max_output_buffer(4096)
    assert "Maxoutbuf is 4096; use a whole number from 112000" in caplog.text
    node.demodulator.set_min_output_buffer(500_000)
    assert "Minoutbuf, in items of 4096 bytes, is 500000" in caplog.text
