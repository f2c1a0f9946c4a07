// The cache through which an RP2040 runs from flash: 16 KB, in two ways of 8-byte lines (datasheet,
// 2.6.3). The datasheet does not say which way a miss replaces; here it is the one used less lately.

// 8 clocks of address and mode, 4 of waiting and 16 of data, at half the system clock.
export const MISS_CYCLES = 56;

const SETS = 1024;
const XIP_CONTROL = 0x14000000, FLUSH = 0x04, STAT = 0x08, CTR_HIT = 0x0c, CTR_ACC = 0x10;
const READY_AND_EMPTY = 3;

const lines = new Int32Array(2 * SETS); // In each set, the line used last comes first.

export const cache = {
  on: true, // When it is off, the flash answers at once, and the lines stay as they are.
  accesses: 0,
  misses: 0,
  fetchedWord: -1,
  missesByLine: null, // Counts, if it is an array.
};

export function flush() {
  lines.fill(-1);
  cache.fetchedWord = -1;
}

// The cycles for which a read of this offset in the flash stalls the core.
export function read(offset) {
  if (!cache.on) return 0;
  const line = offset >> 3, first = (line & (SETS - 1)) << 1;
  cache.accesses++;
  if (lines[first] === line) return 0;
  const hit = lines[first + 1] === line;
  lines[first + 1] = lines[first];
  lines[first] = line;
  if (hit) return 0;
  cache.misses++;
  if (cache.missesByLine) cache.missesByLine[line]++;
  return MISS_CYCLES;
}

// The core fetches instructions a word at a time.
export function fetch(offset) {
  if (offset >> 2 === cache.fetchedWord) return 0;
  cache.fetchedWord = offset >> 2;
  return read(offset);
}

// A write clears a counter, and it stops at the largest count.
export function addCacheRegisters(mcu, BasePeripheral) {
  const counts = { [CTR_HIT]: () => cache.accesses - cache.misses, [CTR_ACC]: () => cache.accesses };
  const cleared = { [CTR_HIT]: counts[CTR_HIT](), [CTR_ACC]: counts[CTR_ACC]() };
  const registers = new BasePeripheral(mcu, 'XIP_CTRL');
  registers.readUint32 = (offset) => {
    if (offset in counts) return Math.min(counts[offset]() - cleared[offset], 2 ** 32 - 1);
    return offset === STAT ? READY_AND_EMPTY : 0;
  };
  registers.writeUint32 = (offset) => {
    if (offset in counts) cleared[offset] = counts[offset]();
    if (offset === FLUSH) flush();
  };
  mcu.peripherals[XIP_CONTROL >>> 12] = registers;
  flush();
}
