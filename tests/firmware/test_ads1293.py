import unittest

from bench.bus import Bus
from drivers import ads1293


class Registers:
    """Only storage: the host's model, and the tests that use it, cover the chip's behaviour."""

    def __init__(self, stuck=None):
        self.values = bytearray(0x50)
        self.values[0x40] = 1
        self._stuck = stuck
        bus = Bus(self._transfer)
        self.chip = ads1293.ADS1293(bus, bus)

    def _transfer(self, sent):
        address = sent[0] & 0x7F
        if sent[0] < 0x80 and address != self._stuck:
            self.values[address] = sent[1]
        return b"\0" + self.values[address : address + len(sent) - 1]


def running(lead_count, loose=0, ranges=(0, 0, 0)):
    registers = Registers()
    registers.chip.configure(lead_count)
    registers.chip.start()
    registers.values[0x18] = loose
    registers.values[0x1A:0x1D] = bytes(ranges)
    return registers.values


class DriverTest(unittest.TestCase):
    def test_a_register_that_does_not_take_its_value_is_named(self):
        try:
            Registers(stuck=0x03).chip.configure(3)
        except ads1293.ChipError as error:
            self.assertEqual(str(error), "ADS1293 register 0x03 reads 0x00 after writing 0x2E")
        else:
            self.fail("the read-back saw nothing")

    def test_each_electrode_takes_out_its_own_leads(self):
        flags = [ads1293.decode_flags(running(3, loose), 3) for loose in (1, 2, 4, 16)]
        self.assertEqual(flags, [0b111, 0b001, 0b010, 0b100])
        self.assertEqual(ads1293.decode_flags(running(1, 4 | 16), 1), 0)

    def test_range_errors_count_and_the_sign_bit_does_not(self):
        self.assertEqual(ads1293.decode_flags(running(3, 0, (0x20, 0x21, 0x04)), 3), 0x24)

    def test_a_changed_set_up_is_noticed_and_reserved_bits_are_not(self):
        registers = running(2)
        registers[0x12] |= 0x80
        self.assertTrue(ads1293.is_running(registers, 2))
        self.assertFalse(ads1293.is_running(registers, 3))
        registers[0x00] = 0x02
        self.assertFalse(ads1293.is_running(registers, 2))

    def test_frames_may_reach_400_mv_but_not_a_stuck_bus(self):
        for high_byte, sound in ((0x32, True), (0xC0, True), (0x00, False), (0xFF, False)):
            frames = bytearray((b"\xe0\x79\x80\x00" + bytes(6)) * 40)
            frames[391] = high_byte
            self.assertEqual(ads1293.are_frames(frames, 400), sound)

    def test_a_loose_limb_leaves_the_common_mode_unless_all_are_loose(self):
        accesses = [ads1293.common_mode_access(running(3, loose)) for loose in (0, 2, 0x17)]
        self.assertEqual(accesses, [ads1293.NO_ACCESS, 0x0A05, ads1293.NO_ACCESS])
