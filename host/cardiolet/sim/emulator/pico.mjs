// A Raspberry Pi Pico with an ADS1293, its USB serial port on standard input and output.
// __init__.py starts it, and says what is in `job`.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import net from 'node:net';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';

import { serveDrive } from './bootloader.mjs';
import { addDisplay } from './display.mjs';
import { addFrontEnd } from './front_end.mjs';
import { addUsb, newHost } from './usb.mjs';

const SLICE_NS = 5e6;
const ERRORS_ONLY = 3;
const LONGEST_CATCH_UP_MS = 100;

const job = JSON.parse(process.argv[2]);
const chip = await import(`./${job.chip.toLowerCase()}.mjs`);
const library = createRequire(path.join(job.folder, 'index.js'))(chip.library);
const host = newHost();
const grounded = new Set();
let flash = fs.readFileSync(job.flash);
let mcu;
let notifyUsb = () => {};
let resetDue = false;
let inBootloader = job.bootloader;
let earlierNs = 0;

// An input that nothing drives follows its pull resistor.
const settle = (pin) => pin.outputEnable || pin.setInputValue(pin.pullupEnabled && !grounded.has(pin.index));

// A reset is a new chip that keeps the old one's flash and watchdog registers.
function powerOn() {
  const previous = mcu;
  mcu = chip.create(library, job, flash, () => (inBootloader = resetDue = [mcu.core].flat()[0].waiting = true));
  mcu.logger = new library.ConsoleLogger(ERRORS_ONLY, true);
  const watchdog = chip.watchdogOf(mcu);
  if (previous) {
    earlierNs += previous.clock.nanos;
    watchdog.scratchData = chip.watchdogOf(previous).scratchData;
  }
  watchdog.onWatchdogTrigger = () => {
    watchdog.alarm.enable = false; // Or it would fire again at once, for ever.
    resetDue = true;
  };
  for (const pin of mcu.gpio) if (pin.index !== job.wires.drdy) pin.addListener(() => settle(pin));
  addFrontEnd(mcu, job.rig, job.wires, () => (earlierNs + mcu.clock.nanos) / 1e9);
  addDisplay(mcu, job.display);
  notifyUsb = addUsb(mcu, library.BasePeripheral, chip.usbInterrupt, host);
  resetDue = false;
}

function obey({ usb, pin, low }) {
  Object.assign(host, usb);
  notifyUsb();
  if (pin === undefined) return;
  if (low) grounded.add(pin);
  else grounded.delete(pin);
  if (mcu) settle(mcu.gpio[pin]);
}

function flushOutput() {
  const data = Buffer.from(host.output.splice(0));
  for (let at = 0; at < data.length; ) at += fs.writeSync(1, data, at);
}

process.on('exit', flushOutput);
process.on('SIGINT', () => {}); // The program that started this one ends it.
process.on('uncaughtException', (error) => {
  console.error(error.message);
  process.exit(1);
});
process.stdin.on('end', () => process.exit(0));
process.stdin.on('data', (data) => {
  if (!inBootloader) for (const byte of data) host.input.push(byte);
  notifyUsb();
});
createInterface(new net.Socket({ fd: job.control })).on('line', (line) => obey(JSON.parse(line)));

for (;;) {
  if (inBootloader) await serveDrive(job.drive, { boardId: chip.boardId, family: job.family }, flash);
  inBootloader = false;
  powerOn();
  for (let dueMs = performance.now(); !resetDue; ) {
    chip.run(mcu, SLICE_NS);
    flushOutput();
    const nowMs = performance.now();
    dueMs = Math.max(dueMs, nowMs - LONGEST_CATCH_UP_MS) + SLICE_NS / 1e6;
    await (job.realTime && dueMs - nowMs >= 1 ? sleep(dueMs - nowMs) : breathe());
  }
  flash = Buffer.from(mcu.flash.subarray(0, flash.length));
  host.input.length = 0;
}
