import io

from hypothesis import given
from hypothesis import strategies as st
from pymavlink import mavutil

from mavlink_export.codec import mav
from mavlink_export.link.link import new_codec
from mavlink_export.link.tlog import read_tlog, tlog_writer

COUNT = 30


def log(key=None, version_1=False):
    file, codec = io.BytesIO(), new_codec(None, 1, 1, key)
    write = tlog_writer(file.write, lambda: 1_700_000_000.25)
    for seq in range(1, COUNT + 1):
        (message := mav.MAVLink_mission_item_reached_message(seq)).pack(codec, force_mavlink1=version_1)
        write(message)
    return file.getvalue()


def numbers(data):
    return [message.seq for message in read_tlog(data)]


def test_a_log_reads_back_whether_plain_signed_or_of_mavlink_1():
    assert numbers(log() + log(key=bytes(32)) + log(version_1=True)) == list(range(1, COUNT + 1)) * 3


def test_pymavlink_reads_our_log_with_its_times(tmp_path):
    (tmp_path / "a.tlog").write_bytes(log(version_1=True))
    reader = mavutil.mavlogfile(str(tmp_path / "a.tlog"))
    message = reader.recv_msg()
    reader.close()
    assert (message.seq, message._timestamp) == (1, 1_700_000_000.25)


@given(st.integers(0, len(log())), st.integers(0, 15), st.binary(max_size=15))
def test_damage_costs_only_the_records_that_it_touches(at, removed, added):
    found = numbers(log()[:at] + added + log()[at + removed :])
    assert found == sorted(set(found) & set(range(1, COUNT + 1)))
    assert len(found) >= COUNT - 2


def test_damage_that_looks_like_a_long_unknown_message_hides_nothing():
    record = len(log()) // COUNT
    unknown = bytes(8) + b"\xfd\xff\0\0\0\1\1\xee\xee\xee"
    assert len(numbers(log()[:record] + unknown + log()[record:])) == COUNT


def test_a_log_torn_off_anywhere_gives_its_whole_records():
    data = log()
    record = len(data) // COUNT
    assert [len(numbers(data[:end])) for end in range(3 * record)] == [end // record for end in range(3 * record)]
