// The display's SPI bus. Bytes take their real time, and go to the host's model in sim/panel.py.
import fs from 'node:fs';

const LONGEST_RECORD = 0xffff;

// `cable` is a file descriptor, or null when no panel is plugged in.
export function addDisplay(mcu, { cable, spi: number, dc, cs }) {
  const spi = mcu.spi[number];
  const record = Buffer.alloc(3 + LONGEST_RECORD);
  let length = 0;
  let idle = true;

  function flush() {
    if (!length) return;
    record.writeUInt16LE(length, 1);
    for (let at = 0; at < 3 + length; ) at += fs.writeSync(cable, record, at, 3 + length - at);
    length = 0;
  }

  const sent = mcu.clock.createAlarm(() => {
    idle = true;
    spi.completeTransmit(0);
    if (idle) flush(); // CS may stay low.
  });
  spi.onTransmit = (byte) => {
    if (cable !== null && !mcu.gpio[cs].outputValue) {
      const isData = Number(mcu.gpio[dc].outputValue);
      if (isData !== record[0] || length === LONGEST_RECORD) flush();
      record[0] = isData;
      record[3 + length++] = byte;
    }
    idle = false;
    sent.schedule(8e9 / spi.clockFrequency);
  };
  mcu.gpio[cs].addListener(flush);
}
