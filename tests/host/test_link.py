import base64
import json
import os
import queue
import struct
import subprocess
import zlib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from cardiolet.errors import TargetError
from cardiolet.link import Lost, converse
from cardiolet.link.codec import Decoder, Packet, encode
from cardiolet.paths import FIRMWARE

packets = st.builds(
    Packet, st.binary(min_size=1, max_size=1), st.integers(0, 0xFFFF), st.binary(max_size=500)
)


@given(st.lists(st.tuples(st.binary(max_size=80), packets), max_size=8), st.integers(1, 700))
def test_every_packet_is_found_after_any_garbage_however_the_stream_is_cut(pairs, size):
    stream = b"".join(garbage + encode(packet) for garbage, packet in pairs)
    decoder = Decoder()
    found = [p for at in range(0, len(stream), size) for p in decoder.feed(stream[at : at + size])]
    assert found == [packet for _, packet in pairs]


@given(packets, packets, st.data())
def test_a_damaged_packet_is_never_believed_and_takes_no_other_with_it(first, second, data):
    line = bytearray(encode(first))
    line[data.draw(st.integers(0, len(line) - 1))] = data.draw(st.integers(0, 255))
    assert Decoder().feed(bytes(line) + encode(second)) in ([second], [first, second])


def test_an_endless_line_takes_no_more_memory():
    decoder = Decoder()
    for _ in range(100):
        decoder.feed(b"~" + b"A" * 99_999)
    assert len(decoder._partial) <= 8192
    assert decoder.feed(encode(Packet(b"E", 1, b"x"))) == [Packet(b"E", 1, b"x")]


def test_another_version_is_named():
    body = b"\x02E\x00\x00"
    with pytest.raises(TargetError, match="version 2"):
        Decoder().feed(b"~" + base64.b64encode(body + struct.pack("<I", zlib.crc32(body))) + b"\n")


def test_the_firmware_reads_and_writes_the_same_lines(micropython):
    sent = [
        Packet(b"C", 257 * size, bytes(range(255, 255 - size, -1))) for size in range(0, 180, 7)
    ]
    program = (
        "import sys\nfrom runtime.link import decode, encode\n"
        "for line in sys.stdin.buffer:\n"
        " packet = decode(line[1:])\n"
        " sys.stdout.buffer.write(encode(packet[0], 257 * (len(packet) - 1), packet[1:]))"
    )
    echoed = subprocess.run(
        [micropython, "-c", program],
        input=b"".join(map(encode, sent)),
        env=os.environ | {"MICROPYPATH": str(FIRMWARE)},
        capture_output=True,
        check=True,
    )
    assert Decoder().feed(echoed.stdout) == sent


class ScriptedBoard:
    """Answers the greeting, then sends (number, kind, payload) and ends."""

    def __init__(self, script):
        self._script, self._output, self._number = script, queue.Queue(), 0

    def send(self, data):
        number, name, _ = json.loads(Decoder().feed(data)[0].payload)
        answer = {"latency": 0, "time": 0}
        self._put(b"R", json.dumps([number, True, answer]).encode())
        if name == "hello" and self._script is not None:
            for skipped, kind, payload in self._script:
                self._number += skipped
                self._put(kind, payload)
            self._script = None
            self._output.put(None)

    def receive(self):
        if (data := self._output.get()) is None:
            raise EOFError
        return data

    def _put(self, kind, payload):
        self._output.put(encode(Packet(kind, self._number & 0xFFFF, payload)))
        self._number += 1


def messages_from(script):
    with converse(ScriptedBoard(script), ["events"], leased=False) as board:
        return list(board)


def test_missing_packets_are_counted_across_the_wrap_of_their_numbers():
    event = b'["beat", 360, {}]'
    beat = {"type": "beat", "t": 1}
    script = [(65532, b"E", event), (3, b"E", event), (0, b"?", b"from a later version")]
    assert messages_from(script) == [Lost(65532), beat, Lost(3), beat]


@pytest.mark.parametrize(
    ("kind", "payload"),
    [(b"E", b"[" * 5000), (b"E", b'["x", 1, [7]]'), (b"E", b'["x", 1e999, {}]'), (b"W", bytes(13))],
    ids=range(4),
)
def test_a_sound_packet_of_nonsense_counts_as_lost(kind, payload):
    assert messages_from([(0, kind, payload)]) == [Lost(1)]


@example([(b"R", b"[" * 2000)])
@example([(b"E", b'["x", 0, {"a_x10": 1%s}]' % (b"0" * 400))])
@given(st.lists(st.tuples(st.sampled_from([b"E", b"W", b"S", b"F", b"R"]), st.binary(max_size=99))))
def test_no_payload_stops_the_events_after_it(nonsense):
    script = [(0, kind, payload) for kind, payload in nonsense] + [(0, b"E", b'["last", 0, {}]')]
    assert messages_from(script)[-1]["type"] == "last"
