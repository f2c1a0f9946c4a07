import unittest

from esp32 import timed_console


class Incoming:
    def readinto(self, byte):
        byte[0] = 0x7E
        return 1


class TimedConsoleTest(unittest.TestCase):
    def test_one_slow_write_ends_the_writing_until_the_host_speaks(self):
        now_ms, write_ms, waiting = [0], [1], []

        def write(data, offset, length):
            now_ms[0] += write_ms[0]

        timed_console.ticks_ms = lambda: now_ms[0]
        port = timed_console.TimedConsole(0)
        port._write, port._input = write, Incoming()
        port._writable, port._readable = lambda _: [True], lambda _: waiting

        port.write(b"", 0, 64)
        self.assertTrue(port.writable())
        write_ms[0] = 500
        port.write(b"", 0, 64)
        self.assertEqual((port.writable(), port.read(), port.writable()), (False, -1, False))
        waiting.append(True)
        self.assertEqual((port.read(), port.writable()), (0x7E, True))
