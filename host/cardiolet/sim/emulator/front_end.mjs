// The pins of the ADS1293. The chip itself is the host's model, behind the protocol of rig.py.
import fs from 'node:fs';

const READ_FRAME = 0xd0;
const FRAMES_AT_A_TIME = 40;
const MASKED_PERIODS = 6;
const DATA_READY_LOW_NS = 20e3;
const UNWIRED = { outputEnable: false, addListener() {}, setInputValue() {} };

function readExactly(fd, length) {
  const data = Buffer.alloc(length);
  for (let at = 0, count; at < length; at += count) {
    count = fs.readSync(fd, data, at, length - at);
    if (!count) process.exit(0);
  }
  return data;
}

// `wires` gives the GPIO of miso, mosi, sck, cs and drdy, or null for one that is not connected.
export function addFrontEnd(mcu, fd, wires, seconds) {
  const [miso, mosi, sck, cs, drdy] = ['miso', 'mosi', 'sck', 'cs', 'drdy'].map(
    (name) => mcu.gpio[wires[name]] ?? UNWIRED,
  );
  let periodNs = 0;
  let frames = [];
  let frame = [];

  function ask(request, argument) {
    fs.writeSync(fd, `${JSON.stringify([request, seconds(), argument])}\n`);
    const header = readExactly(fd, 8);
    const millihertz = header.readInt32LE(0);
    if (millihertz < 0) process.exit(0);
    const before = periodNs;
    periodNs = millihertz && Math.round(1e9 / millihertz) * 1e3;
    if (!periodNs) conversion.cancel();
    else if (!before) {
      frames = [];
      conversion.schedule(MASKED_PERIODS * periodNs);
    }
    return readExactly(fd, header.readUInt32LE(4));
  }

  const release = mcu.clock.createAlarm(() => drdy.setInputValue(true));
  const conversion = mcu.clock.createAlarm(() => {
    if (!frames.length) {
      const data = ask('frames', 0);
      const size = data.length / FRAMES_AT_A_TIME;
      frames = Array.from({ length: FRAMES_AT_A_TIME }, (_, n) => data.subarray(n * size, (n + 1) * size));
    }
    const next = frames.shift();
    if (next.length) {
      frame = next;
      drdy.setInputValue(false);
      release.schedule(DATA_READY_LOW_NS);
    }
    if (periodNs) conversion.schedule(periodNs);
  });

  // SPI mode 0.
  let selected = false;
  let bitCount = 0;
  let incoming = 0;
  let received = [];
  let reply = [];
  cs.addListener(() => {
    if (selected === (cs.outputEnable && !cs.outputValue)) return;
    selected = !selected;
    if (!selected && received.length && received[0] !== READ_FRAME) ask('transfer', received);
    [bitCount, received, reply] = [0, [], []];
    miso.setInputValue(!selected && miso.pullupEnabled);
  });
  let clockHigh = false;
  sck.addListener(() => {
    if (clockHigh === (sck.outputEnable && sck.outputValue)) return;
    clockHigh = !clockHigh;
    if (!selected) return;
    if (!clockHigh) {
      miso.setInputValue(Boolean((reply[(bitCount >> 3) - 1] << (bitCount & 7)) & 0x80));
      return;
    }
    incoming = ((incoming << 1) | (mosi.outputEnable && mosi.outputValue)) & 0xff;
    if (++bitCount % 8) return;
    received.push(incoming);
    if (bitCount === 8 && incoming & 0x80) reply = incoming === READ_FRAME ? frame : ask('preview', incoming);
  });

  drdy.setInputValue(true);
  ask('transfer', []);
}
