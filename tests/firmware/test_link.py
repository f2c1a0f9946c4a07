import json
import random
import struct
import unittest
from binascii import b2a_base64, crc32

from runtime.link import PIECE_BYTES, Link, decode, encode
from runtime.remote import EVENTS, Remote


class Port:
    def __init__(self, incoming=b""):
        self.incoming = list(incoming)
        self.written = b""
        self.room = 1 << 20

    def read(self):
        return self.incoming.pop(0) if self.incoming else -1

    def writable(self):
        return self.room > 0

    def write(self, data, offset, length):
        assert length == PIECE_BYTES <= self.room, "this write would wait"
        self.written += data[offset : offset + length]
        self.room -= length

    def packets(self):
        return [decode(line[1:]) for line in self.written.split(b"\n") if line]


def receive_all(incoming):
    port = Port(incoming)
    link, found = Link(port), []
    while port.incoming and not link.leaving:
        packet = link.receive()
        if packet:
            found.append(packet)
    return found, link.leaving, bytes(port.incoming)


class LinkTest(unittest.TestCase):
    def test_a_host_that_stops_reading_costs_waveforms_first_and_never_time(self):
        port = Port()
        port.room = 3 * PIECE_BYTES
        link = Link(port)
        for _ in range(1000):
            link.send(0x46, bytes(412), True)
            link.flush()
        link.send(0x45, b"asystole")
        self.assertEqual(link.dropped, 997)
        port.room = 1 << 20
        self.assertEqual(link.flush(), 0)
        self.assertEqual(port.packets(), [b"F" + bytes(412)] * 3 + [b"Easystole"])

    def test_the_queue_of_events_is_bounded_too(self):
        port = Port()
        port.room = 0
        link = Link(port)
        for _ in range(1000):
            link.send(0x45, b"beat")
        self.assertEqual((link.queued_bytes, link.dropped), (3072, 952))

    def test_no_packet_holds_a_control_character(self):
        self.assertEqual(
            [byte for byte in encode(3, 3, bytes(range(256))) if byte < 32 and byte != 10], []
        )

    def test_commands_are_found_in_garbage_and_ctrl_c_in_it_stops_nothing(self):
        random.seed(1)
        stream, sent = b"", []
        for number in range(40):
            sent.append(b"C" + str(number).encode())
            stream += b"\x03" + bytes(random.getrandbits(8) for _ in range(300))
            stream += encode(0x43, number, sent[-1][1:])
        self.assertEqual(receive_all(stream), (sent, False, b""))

    def test_no_damaged_command_is_obeyed(self):
        line = encode(0x43, 0, b'[1,"relearn",[]]').rstrip() + b"\n"
        for at in range(len(line)):
            for bit in range(8):
                damaged = bytearray(line)
                damaged[at] ^= 1 << bit
                self.assertIn(receive_all(damaged)[0], ([], [b'C[1,"relearn",[]]']))

    def test_a_flood_is_read_a_little_at_a_time(self):
        port = Port(b"~" + b"A" * 2000)
        self.assertIsNone(Link(port).receive())
        self.assertEqual(len(port.incoming), 2001 - 256)

    def test_mpremote_s_knock_leaves_its_ctrl_a_for_the_repl(self):
        for knock in (b"\r\x03\r\x01", b"\r\x03\x03\r\x01", b"\x03\x03\x03\x01"):
            self.assertEqual(receive_all(knock), ([], True, b"\x01"))

    def test_a_line_of_any_length_is_padded_base_64_and_a_listening_host_needs_only_one(self):
        port = Port()
        link, lines = Link(port), set()
        for length in range(270):
            payload = bytes((length + 7 * at) & 0xFF for at in range(length))
            packet = struct.pack("<BBH", 1, 0x45, length) + payload
            line = b"~" + b2a_base64(packet + struct.pack("<I", crc32(packet)))
            line += b"\n" * (-len(line) % PIECE_BYTES)
            link.send(0x45, payload)
            lines.add(id(link._queue[0]))
            port.written = b""
            self.assertEqual((link.flush(), port.written), (0, line))
        self.assertEqual(len(lines), 1)


class FrontEnd:
    backlog = 0


class Board:
    """As much of a Loop as a Remote needs."""

    front_end = FrontEnd()

    def __init__(self):
        self.commands, self.parts, self.left_out = {}, ["a part"], []


class DeferredEventsTest(unittest.TestCase):
    def setUp(self):
        self.port = Port()
        self.link = Link(self.port)
        self.remote = Remote(Board(), self.link)
        self.remote.streams = EVENTS

    def block(self, *numbers):
        fields = {}  # A stage uses one again and again.
        for number in numbers:
            fields["n"] = number
            self.remote.event("st", 0, fields)
        self.remote.step(0)

    def heard(self):
        self.link.flush()
        return [json.loads(packet[1:])[2]["n"] for packet in self.port.packets()]

    def test_with_no_spare_time_they_go_after_the_next_block_in_order(self):
        self.block(1, 2, 3)
        self.assertEqual(self.heard(), [1])
        self.remote.send_deferred(1)
        self.block(4)
        self.assertEqual(self.heard(), [1, 2, 3])
        self.block()
        self.assertEqual(self.heard(), [1, 2, 3, 4])

    def test_an_answer_does_not_overtake_them(self):
        self.block(1, 2, 3)
        self.remote._answer(0, True, {"n": "answer"})
        self.block()
        self.assertEqual(self.heard(), [1, 2, 3, "answer"])
