// An RP2040: rp2040js, with what it lacks.
import fs from 'node:fs';
import path from 'node:path';

import { addCacheRegisters, cache } from './flash_cache.mjs';
import { addCounters, addFlash, addPioClock } from './silicon.mjs';
import { adopt, sprint, stroll } from './sprint.mjs';
import { addTracer } from './tracer.mjs';

const SPRINT = !process.env.CARDIOLET_PLAIN_RP2040JS;

export const library = 'rp2040js';
export const boardId = 'RPI-RP2';
export const usbInterrupt = 5;
export const watchdogOf = (mcu) => mcu.peripherals[0x40058];

// A chip that is about to start what is in `flash`.
export function create({ RP2040, BasePeripheral }, job, flash, onBootloader) {
  const mcu = new RP2040();
  adopt(mcu);
  mcu.flash.set(flash);
  mcu.bootrom.set(new Uint32Array(Uint8Array.from(fs.readFileSync(path.join(job.folder, 'bootrom.bin'))).buffer));
  addFlash(mcu, onBootloader, () => {
    throw new Error(`MicroPython crashed at 0x${mcu.core.PC.toString(16)}`);
  });
  addPioClock(mcu);
  cache.on = job.flashCache;
  addCacheRegisters(mcu, BasePeripheral);
  const allocationTable = addCounters(mcu, BasePeripheral);
  if (job.profile) addTracer(mcu, BasePeripheral, allocationTable, job.profile);
  mcu.core.reset();
  mcu.core.PC = 0x10000000;
  return mcu;
}

// A sleeping core costs nothing: time jumps to the next alarm.
export function run({ core, clock, clkSys }, nanos) {
  const cycleNs = 1e9 / clkSys;
  const end = clock.nanos + nanos;
  while (clock.nanos < end) {
    const freeNs = Math.min(clock.nextAlarm ? clock.nanosToNextAlarm : nanos, end - clock.nanos);
    if (core.waiting) {
      clock.tick(freeNs);
      continue;
    }
    if (core.interruptsUpdated) core.checkForInterrupts();
    const cycles = SPRINT && sprint(core, Math.ceil(freeNs / cycleNs) || 1);
    clock.tick((cycles || stroll(core)) * cycleNs);
  }
}
