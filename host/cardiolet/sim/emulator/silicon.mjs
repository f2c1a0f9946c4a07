// What rp2040js lacks: a flash chip, PIO in simulated time, and counters.
import * as flashCache from './flash_cache.mjs';

const SECTOR_ERASE_NS = 45e6; // Typical for the Pico's W25Q16JV,
const PAGE_PROGRAM_NS = 0.4e6; // as is this.
const RAM = 0x20000000;
const COUNTERS = 0x40070000;
const PIO_JOIN_BITS = 3 << 30;

// The ROM's routines that erase and program, by their names in its table. Time passes with the core
// held, so interrupts wait while PIO and DMA carry on, as on the chip.
export const flashRoutines = (mcu) => ({
  RE(offset, length) {
    mcu.flash.fill(0xff, offset, offset + length);
    mcu.clock.tick((length / 4096) * SECTOR_ERASE_NS);
  },
  RP(offset, source, length) {
    for (let at = 0; at < length; at++) mcu.flash[offset + at] &= mcu.readUint8(source + at);
    mcu.clock.tick((length / 256) * PAGE_PROGRAM_NS);
  },
});

// Each flash routine of the ROM becomes a breakpoint, whose work is done here.
export function addFlash(mcu, onBootloader, onCrash) {
  const nothing = () => {};
  const routines = { ...flashRoutines(mcu), FC: flashCache.flush, UB: onBootloader, IF: nothing, EX: nothing, CX: nothing };
  const rom = new Uint16Array(mcu.bootrom.buffer, mcu.bootrom.byteOffset);
  const byBreakpoint = new Map();
  for (let entry = rom[0x14 >> 1] >> 1; rom[entry]; entry += 2) {
    const routine = routines[String.fromCharCode(rom[entry] & 0xff, rom[entry] >> 8)];
    if (!routine) continue;
    const number = 0x10 + byBreakpoint.size;
    byBreakpoint.set(number, routine);
    rom.set([0xbe00 | number, 0x4770], rom[entry + 1] >> 1); // bkpt; bx lr
  }
  mcu.onBreak = (number) => (byBreakpoint.get(number) ?? onCrash)(...mcu.core.registers);
}

// rp2040js steps PIO from a timer of the host, without dividers or delays.
export function addPioClock(mcu) {
  for (const pio of mcu.pio) {
    const schedulers = pio.machines.map((machine) => clockMachine(mcu, pio, machine));
    const write = pio.writeUint32.bind(pio);
    pio.run = () => {};
    pio.writeUint32 = (offset, value) => {
      write(offset, value);
      pio.checkChangedPins();
      schedulers.forEach((schedule) => schedule(1));
    };
  }
}

function clockMachine(mcu, pio, machine) {
  let scheduled = false;
  const alarm = mcu.clock.createAlarm(() => {
    const before = machine.cycles;
    if (machine.enabled) machine.step();
    pio.checkChangedPins();
    scheduled = false;
    schedule(Math.max(1, machine.cycles - before));
  });
  function schedule(cycles) {
    if (scheduled || !machine.enabled || machine.waiting) return;
    scheduled = true;
    const divider = (machine.clockDivInt || 65536) + machine.clockDivFrac / 256;
    alarm.schedule((cycles * divider * 1e9) / mcu.clkSys);
  }
  const write = machine.writeUint32.bind(machine);
  machine.writeUint32 = (offset, value) => {
    const before = machine.shiftCtrl;
    write(offset, value);
    if (!((before ^ machine.shiftCtrl) & PIO_JOIN_BITS)) return;
    machine.txFIFO.reset(); // Joining or parting the FIFOs is how firmware empties them.
    machine.rxFIFO.reset();
    machine.updateDMATx();
    machine.updateDMARx();
  };
  const checkWait = machine.checkWait.bind(machine);
  machine.checkWait = () => {
    const before = machine.cycles;
    checkWait();
    schedule(1 + machine.cycles - before);
  };
  return schedule;
}

// The registers of firmware/bench/counters.py. MicroPython's allocation table has two bits for each
// 16 bytes of heap, and is found by the pair of words that give its address and its length. Returns a
// function that gives that table.
export function addCounters(mcu, BasePeripheral) {
  const counters = new BasePeripheral(mcu, 'COUNTERS');
  const words = new Uint32Array(mcu.sram.buffer, mcu.sram.byteOffset, mcu.sram.length / 4);
  const usedBytes = Uint8Array.from({ length: 256 }, (_, entry) =>
    [0, 2, 4, 6].reduce((sum, shift) => sum + ((entry >> shift) & 3 ? 16 : 0), 0),
  );
  let table = new Uint8Array();
  counters.writeUint32 = (_, heapBytes) => {
    const at = words.findIndex((word, index) => word >>> 20 === RAM >>> 20 && words[index + 1] === heapBytes / 64);
    if (at >= 0) table = mcu.sram.subarray(words[at] - RAM, words[at] - RAM + heapBytes / 64);
  };
  counters.readUint32 = (offset) => {
    if (offset === 0) return mcu.core.cycles % 2 ** 30;
    let used = 0;
    for (let at = 0; at < table.length; at++) used += usedBytes[table[at]];
    return used;
  };
  mcu.peripherals[COUNTERS >>> 12] = counters;
  return () => table;
}
