// An RP2350 on its ARM cores: rp2350js, with what it lacks. It shows that the firmware runs there.
// Its cycle counts are rough and it has no flash cache, so nothing is profiled on it.
import { flashRoutines } from './silicon.mjs';

const ARM_SECURE_FUNCTION = 1 << 2;
const RETURN = 0x4770; // bx lr
const ADD_PC = 0x4478;
const DMA_CONTROLS = [0x0c, 0x10, 0x20, 0x30], BSWAP = 1 << 24;
const GPIO_IN = 0x04, GPIO_OUT = 0x10, GPIO_OE = 0x30;
const ALIASES = [0x00, 0x18, 0x08, 0x10]; // To write, toggle, set and clear.

export const library = 'rp2350js';
export const boardId = 'RP2350';
export const usbInterrupt = 14;
export const watchdogOf = (mcu) => mcu.watchdog;

export function create({ RP2350 }, job, flash, onBootloader) {
  const mcu = new RP2350({ coreArch: 'arm' });
  mcu.flash.set(flash);
  addFlash(mcu, { ...flashRoutines(mcu), RB: onBootloader });
  addPioClock(mcu, mcu.pio[0]);
  mcu.dma.channels.forEach(keepByteSwap);
  return mcu;
}

// Only core 0 runs, as core 1 never leaves the boot ROM.
export function run({ core: [core], clock, clkSys }, nanos) {
  const cycleNs = 1e9 / clkSys;
  const end = clock.nanos + nanos;
  while (clock.nanos < end) {
    if (core.waiting) clock.tick(Math.min(clock.nextAlarm ? clock.nanosToNextAlarm : nanos, end - clock.nanos));
    else clock.tick(execute(core) * cycleNs);
  }
}

// Two things that the firmware uses are mended here. In `add rN, pc`, with which native code finds
// its handlers, rp2350js takes the PC two bytes short. And it decodes the GPIO coprocessor otherwise
// than the SDK uses it.
function execute(core) {
  const { PC: address, regs, chip } = core;
  const opcode = chip.readUint16(address);
  const second = (opcode & 0xfd00) === 0xec00 ? chip.readUint16(address + 2) : 0xffff;
  if (!(second & 0xf00)) {
    moveGpio(core, opcode, second);
    regs.pc = address + 4;
    return 1;
  }
  const cycles = core.executeInstruction();
  if ((opcode & 0xfff8) === ADD_PC && core.PC === address + 2) regs.r[opcode & 7] += 2;
  return cycles;
}

// mcr, mrc, mcrr and mrrc on coprocessor 0, as hardware/gpio_coproc.h has them, for GPIO 0 to 31.
function moveGpio({ regs: { r }, chip: { sio } }, first, second) {
  const paired = !(first & 0x200), operation = paired ? (second >> 4) & 15 : (first >> 5) & 7;
  const register = { 0: GPIO_OUT, 4: GPIO_OE, 8: GPIO_IN }[second & 15];
  const [low, high] = [second >> 12, first & 15];
  if (first & 0x10) {
    r[low] = register ? sio.readUint32(register, 0) : 0;
    if (paired) r[high] = 0;
    return;
  }
  const write = (alias, value) => register && sio.writeUint32(register + alias, value, 0);
  if (operation < 4 || (operation >= 8 && !r[high])) write(ALIASES[operation & 3], r[low]);
  else if (operation === 4) write(ALIASES[r[high] & 1 ? 2 : 3], 1 << r[low]);
  else if (operation < 8 && (!paired || r[high] & 1)) write(ALIASES[operation & 3], 1 << r[low]);
}

// rp2350js drops this bit, which on the RP2350 lies two places higher.
function keepByteSwap(channel) {
  const write = channel.writeUint32.bind(channel);
  channel.writeUint32 = (offset, value) => {
    if (DMA_CONTROLS.includes(offset)) channel.ctrl = (channel.ctrl & ~BSWAP) | (value & BSWAP);
    write(offset, value);
  };
}

// As on the RP2040. Here an entry of the ROM's table is a name, flags, and an address for each flag.
function addFlash(mcu, routines) {
  const rom = new Uint16Array(mcu.bootrom.buffer), hooked = [];
  const ones = (bits) => bits.toString(2).replaceAll('0', '').length;
  for (let entry = rom[0x14 >> 1] >> 1; rom[entry]; entry += 2 + ones(rom[entry + 1])) {
    const routine = routines[String.fromCharCode(rom[entry] & 0xff, rom[entry] >> 8)];
    if (!routine || !(rom[entry + 1] & ARM_SECURE_FUNCTION)) continue;
    const address = rom[entry + 2 + ones(rom[entry + 1] & (ARM_SECURE_FUNCTION - 1))];
    rom.set([0xbe10 + hooked.length, RETURN], address >> 1); // bkpt
    hooked.push(routine);
  }
  const [core] = mcu.core;
  // After a write, the SDK runs what the ROM should have left in the boot RAM to set the flash up.
  const bootRam = mcu.peripherals[0x400e0], read = bootRam.readUint32.bind(bootRam);
  bootRam.readUint32 = (offset) => (offset || core.PC < mcu.bootromBytes ? read(offset) : RETURN);
  core.onBreak = (number) => {
    if (!hooked[number - 0x10]) throw new Error(`MicroPython crashed at 0x${core.PC.toString(16)}`);
    hooked[number - 0x10](...core.regs.r);
  };
}

// rp2350js wants a call for every cycle of the chip. Make one for each cycle of a state machine, and
// none while it waits: only an input or its FIFOs can end that.
function addPioClock(mcu, pio) {
  const wakers = pio.machines.map((machine) => {
    let scheduled = false;
    const alarm = mcu.clock.createAlarm(() => {
      machine.curClockPhase = machine.clockDiv - 256;
      machine.step();
      pio.checkChangedPins();
      scheduled = false;
      if (!machine.waiting) wake();
    });
    function wake() {
      if (scheduled || !machine.enabled) return;
      scheduled = true;
      alarm.schedule((machine.clockDiv * 1e9) / 256 / mcu.clkSys);
    }
    return wake;
  });
  function wakeAfter(part, method) {
    const original = part[method].bind(part);
    part[method] = (...values) => {
      const result = original(...values);
      pio.checkChangedPins();
      wakers.forEach((wake) => wake());
      return result;
    };
  }
  wakeAfter(pio, 'readUint32');
  wakeAfter(pio, 'writeUint32');
  mcu.gpio.forEach((pin) => wakeAfter(pin, 'setInputValue'));
}
