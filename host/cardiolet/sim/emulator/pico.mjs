// A Raspberry Pi Pico with an ADS1293, its REPL on standard input and output. See __init__.py.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';

import { addDisplay } from './display.mjs';
import { addFrontEnd } from './front_end.mjs';
import { addConsole, addCounters, addFlash, addPioClock } from './silicon.mjs';
import { adopt, sprint } from './sprint.mjs';

const FLASH_ADDRESS = 0x10000000;
const FILE_SYSTEM_OFFSET = 0xa0000;
const SLICE_NS = 5e6;
const SPRINT = !process.env.CARDIOLET_PLAIN_RP2040JS;

const { folder, micropython, image, rig, wires, realTime, display } = JSON.parse(process.argv[2]);
const rp2040js = createRequire(path.join(folder, 'index.js'))('rp2040js');
const input = [];
const output = [];
let mcu;
let notifyConsole;
let resetDue = false;
let earlierNs = 0;

// A reset is a new chip that keeps the old one's flash and watchdog registers.
function powerOn(previous) {
  mcu = new rp2040js.RP2040();
  adopt(mcu);
  mcu.logger = new rp2040js.ConsoleLogger(rp2040js.LogLevel.Error, true);
  mcu.bootrom.set(new Uint32Array(Uint8Array.from(fs.readFileSync(path.join(folder, 'bootrom.bin'))).buffer));
  const watchdogOf = (chip) => chip.peripherals[0x40058];
  if (previous) {
    earlierNs += previous.clock.nanos;
    watchdogOf(mcu).scratchData = watchdogOf(previous).scratchData;
  } else {
    mcu.flash.fill(0xff);
    mcu.flash.set(fs.readFileSync(micropython));
    mcu.flash.set(fs.readFileSync(image), FILE_SYSTEM_OFFSET);
  }
  watchdogOf(mcu).onWatchdogTrigger = () => {
    watchdogOf(mcu).alarm.enable = false; // Or it would fire again at once, for ever.
    resetDue = true;
  };
  addFlash(mcu, () => {
    throw new Error(`MicroPython crashed at 0x${mcu.core.PC.toString(16)}`);
  });
  addPioClock(mcu);
  addCounters(mcu, rp2040js.BasePeripheral);
  addFrontEnd(mcu, rig, wires, () => (earlierNs + mcu.clock.nanos) / 1e9);
  addDisplay(mcu, display);
  notifyConsole = addConsole(mcu, rp2040js.USBCDC, input, output);
  mcu.core.reset();
  mcu.core.PC = FLASH_ADDRESS;
  resetDue = false;
}

// A sleeping core costs nothing: time jumps to the next alarm.
function runSlice({ core, clock, clkSys }) {
  const cycleNs = 1e9 / clkSys;
  const end = clock.nanos + SLICE_NS;
  while (clock.nanos < end) {
    const freeNs = clock.nextAlarm ? clock.nanosToNextAlarm : SLICE_NS;
    if (core.waiting) {
      clock.tick(freeNs);
      continue;
    }
    const budget = Math.ceil(Math.min(freeNs, end - clock.nanos) / cycleNs);
    const cycles = SPRINT && !core.interruptsUpdated && sprint(core, budget);
    clock.tick((cycles || core.executeInstruction()) * cycleNs);
  }
}

function flushOutput() {
  const data = Buffer.from(output.splice(0));
  for (let at = 0; at < data.length; ) at += fs.writeSync(1, data, at);
}

process.on('exit', flushOutput);
process.on('uncaughtException', (error) => {
  console.error(error.message);
  process.exit(1);
});
process.stdin.on('end', () => process.exit(0));
process.stdin.on('data', (data) => {
  input.push(...data);
  notifyConsole();
});

powerOn();
for (;;) {
  const began = performance.now();
  runSlice(mcu);
  flushOutput();
  if (resetDue) powerOn(mcu);
  const aheadMs = SLICE_NS / 1e6 - (performance.now() - began);
  await (realTime && aheadMs >= 1 && !input.length ? sleep(aheadMs) : breathe());
}
