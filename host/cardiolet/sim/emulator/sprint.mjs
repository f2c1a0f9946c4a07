// A fast lane for rp2040js's core: the common Thumb instructions, as long as they touch only memory.
// Anything else is left to rp2040js. Results and cycle counts are the same, which a test holds it to.
import * as flashCache from './flash_cache.mjs';

const FLASH_BYTES = 0x200000;
const RAM_BYTES = 0x42000;
const ROM_BYTES = 0x4000;
const RAM_AT = FLASH_BYTES;
const ROM_AT = RAM_AT + RAM_BYTES;

// One buffer holds flash, RAM and ROM. There is one chip at a time, so it is shared.
export const bytes = new Uint8Array(ROM_AT + ROM_BYTES);
const halves = new Uint16Array(bytes.buffer);
export const words = new Int32Array(bytes.buffer);
export const r = new Int32Array(16);

// Moves a new chip's memories and registers here. Flash keeps what the last chip left in it.
export function adopt(mcu) {
  const { buffer } = bytes;
  mcu.flash = bytes.subarray(0, FLASH_BYTES);
  mcu.flashView = new DataView(buffer, 0, FLASH_BYTES);
  mcu.sram = bytes.subarray(RAM_AT, ROM_AT).fill(0);
  mcu.sramView = new DataView(buffer, RAM_AT, RAM_BYTES);
  mcu.bootrom = new Uint32Array(buffer, ROM_AT, ROM_BYTES / 4);
  r.set(mcu.core.registers);
  mcu.core.registers = new Uint32Array(r.buffer);
}

const inRam = (address) => ((address - 0x20000000) >>> 0 < RAM_BYTES ? (address - 0x20000000 + RAM_AT) | 0 : -1);

// The offset of an address in `bytes`, or -1.
export function inMemory(address) {
  if ((address - 0x10000000) >>> 0 < FLASH_BYTES) return (address - 0x10000000) | 0;
  return address >>> 0 < ROM_BYTES ? (address + ROM_AT) | 0 : inRam(address);
}

export const addressAt = (at) => (at < RAM_AT ? 0x10000000 + at : at < ROM_AT ? 0x20000000 + at - RAM_AT : at - ROM_AT);

// The profiler's, if there is one. It is told of every call and return, and of each store of a word
// at the offset `watchedAt`. jump(from, to, how, cycles): `how` is 0 for a return, 1 for a call, and 2
// for a call through a register.
export const observer = { jump: null, store: null, watchedAt: -1 };

const ALIGNMENTS = Uint8Array.of(3, 1, 0, 0, 3, 1, 0, 1);
const LIST_LENGTHS = Uint8Array.from({ length: 512 }, (_, list) => list.toString(2).replaceAll('0', '').length);

// One instruction by rp2040js, with the flash cache's stalls. Returns the cycles.
export function stroll(core) {
  const fetchAt = inMemory(r[15] & ~1), before = core.cycles;
  const inFlash = (at) => at >= 0 && at < FLASH_BYTES;
  if (inFlash(fetchAt)) core.cycles += flashCache.fetch(fetchAt);
  const op = halves[fetchAt >> 1];
  if (inFlash(fetchAt) && op >> 11 >= 29) core.cycles += flashCache.fetch(fetchAt + 2);
  for (const address of loadedBy(op)) {
    if (inFlash(inMemory(address))) core.cycles += flashCache.read(inMemory(address));
  }
  core.executeInstruction();
  return core.cycles - before;
}

// The addresses that an instruction is about to load from, unless they are on the stack.
function loadedBy(op) {
  const base = r[(op >> 3) & 7], five = (op >> 6) & 31;
  switch (op >> 11) {
    case 9: return [((r[15] + 4) & ~3) + ((op & 255) << 2)];
    case 10: case 11: return ((op >> 9) & 7) < 3 ? [] : [base + r[five & 7]];
    case 13: return [base + (five << 2)];
    case 15: return [base + five];
    case 17: return [base + (five << 1)];
    case 25: return Array.from({ length: LIST_LENGTHS[op & 255] }, (_, n) => r[(op >> 8) & 7] + 4 * n);
    default: return [];
  }
}

// Runs until `budget` cycles are spent or an instruction is not for this lane. Returns the cycles.
export function sprint(core, budget) {
  let n = core.N ? 1 : 0, z = core.Z ? 1 : 0, c = core.C ? 1 : 0, v = core.V ? 1 : 0;
  let pc = r[15] & ~1;
  let spent = 0;
  const { jump } = observer;
  lane: while (spent < budget) {
    const fetchAt = inMemory(pc);
    if (fetchAt < 0) break;
    if (fetchAt < FLASH_BYTES) spent += flashCache.fetch(fetchAt);
    const op = halves[fetchAt >> 1];
    const low = op & 7, middle = (op >> 3) & 7, high = (op >> 8) & 7, five = (op >> 6) & 31;
    let next = (pc + 2) | 0;
    let a = 0, b = 0, target = low, result = 0;
    // Each instruction ends in one of five shared ways: leave the block of that name.
    done: {
      flags: {
        subtract: {
          add: {
            transfer: {
              switch (op >> 11) {
                case 0: // lsls
                  a = r[middle];
                  if (five) c = (a >>> (32 - five)) & 1;
                  result = a << five;
                  break flags;
                case 1: // lsrs
                case 2: // asrs
                  if (!five) break lane;
                  a = r[middle];
                  c = (a >> (five - 1)) & 1;
                  result = op & 0x1000 ? a >> five : (a >>> five) | 0;
                  break flags;
                case 3:
                  a = r[middle];
                  b = op & 0x400 ? five & 7 : r[five & 7];
                  if (op & 0x200) break subtract;
                  break add;
                case 4: // movs
                  target = high, result = op & 255;
                  break flags;
                case 5: // cmp
                  a = r[high], b = op & 255, target = -1;
                  break subtract;
                case 6:
                  a = r[high], b = op & 255, target = high;
                  break add;
                case 7:
                  a = r[high], b = op & 255, target = high;
                  break subtract;
                case 8:
                  a = r[low], b = r[middle];
                  switch (five) {
                    case 0: result = a & b; break flags;
                    case 1: result = a ^ b; break flags;
                    case 2: case 3: case 4: // Shifts by a register.
                      if ((b - 1) >>> 0 > 30) break lane;
                      c = (five === 2 ? a >>> (32 - b) : a >> (b - 1)) & 1;
                      result = five === 2 ? a << b : five === 3 ? (a >>> b) | 0 : a >> b;
                      break flags;
                    case 8: result = a & b, target = -1; break flags;
                    case 9: a = 0; break subtract;
                    case 10: target = -1; break subtract;
                    case 12: result = a | b; break flags;
                    case 13: result = Math.imul(a, b); break flags;
                    case 14: result = a & ~b; break flags;
                    case 15: result = ~b; break flags;
                  }
                  if (five < 16 || ((op >> 3) & 15) === 15) break lane;
                  target = low | ((op >> 4) & 8), b = r[(op >> 3) & 15];
                  if (high === 7 || (high === 6 && target === 15)) { // bx, blx, mov pc
                    if (b < 0) break lane; // The return from an exception.
                    if (high === 7 && op & 0x80) r[14] = next | 1;
                    next = b & ~1, spent++;
                    if (jump && high === 7) jump(fetchAt, inMemory(next), op & 0x80 ? 2 : 0, core.cycles + spent + 1);
                  } else if (target === 15) break lane;
                  else if (high === 5) {
                    a = r[target], target = -1;
                    break subtract;
                  } else r[target] = (high === 4 ? r[target] + b : b) & (target === 13 ? ~3 : ~0);
                  break done;
                // For a transfer, `a` is the address and `b` its kind, as the register form codes it.
                case 9: a = (((pc + 4) & ~3) + ((op & 255) << 2)) | 0, b = 4, target = high; break transfer;
                case 10: case 11: a = (r[middle] + r[five & 7]) | 0, b = (op >> 9) & 7; break transfer;
                case 12: case 13: a = (r[middle] + (five << 2)) | 0, b = (op >> 9) & 4; break transfer;
                case 14: case 15: a = (r[middle] + five) | 0, b = 2 | ((op >> 9) & 4); break transfer;
                case 16: case 17: a = (r[middle] + (five << 1)) | 0, b = 1 | ((op >> 9) & 4); break transfer;
                case 18: case 19: a = (r[13] + ((op & 255) << 2)) | 0, b = (op >> 9) & 4, target = high; break transfer;
                case 21:
                  r[high] = r[13] + ((op & 255) << 2);
                  break done;
                case 22:
                  if (high === 0) r[13] += (op & 0x80 ? -4 : 4) * (op & 127);
                  else if (high === 2) { // sxth, sxtb, uxth, uxtb
                    b = op & 0x40 ? 24 : 16, a = r[middle] << b;
                    r[low] = op & 0x80 ? a >>> b : a >> b;
                  } else if (high >> 1 === 2) { // push
                    b = (r[13] - 4 * LIST_LENGTHS[op & 511]) | 0, a = inRam(b) >> 2;
                    if (a < 0) break lane;
                    for (let at = 0; at < 8; at++) if (op & (1 << at)) words[a++] = r[at];
                    if (op & 256) words[a] = r[14];
                    r[13] = b, spent += LIST_LENGTHS[op & 255];
                  } else break lane;
                  break done;
                case 23: // pop
                  a = inRam(r[13]) >> 2;
                  if (high >> 1 !== 2 || a < 0 || (op & 256 && words[a + LIST_LENGTHS[op & 255]] < 0)) break lane;
                  for (let at = 0; at < 8; at++) if (op & (1 << at)) r[at] = words[a++];
                  if (op & 256) next = words[a] & ~1, spent += 2;
                  r[13] += 4 * LIST_LENGTHS[op & 511], spent += LIST_LENGTHS[op & 255];
                  if (jump && op & 256) jump(fetchAt, inMemory(next), 0, core.cycles + spent + 1);
                  break done;
                case 24: // stmia
                case 25: // ldmia
                  b = r[high], a = inRam(b) >> 2;
                  if (a < 0 || b & 3) break lane;
                  for (let at = 0; at < 8; at++) {
                    if (!(op & (1 << at))) continue;
                    if (op & 0x800) r[at] = words[a++];
                    else words[a++] = r[at];
                  }
                  if (!(op & (1 << high))) r[high] = b + 4 * LIST_LENGTHS[op & 255];
                  spent += LIST_LENGTHS[op & 255];
                  break done;
                case 26:
                case 27:
                  switch ((op >> 9) & 7) {
                    case 0: a = z; break;
                    case 1: a = c; break;
                    case 2: a = n; break;
                    case 3: a = v; break;
                    case 4: a = c & ~z; break;
                    case 5: a = 1 ^ n ^ v; break;
                    case 6: a = (1 ^ n ^ v) & ~z; break;
                    default: break lane;
                  }
                  if (a !== (high & 1)) next = (pc + 4 + ((op << 24) >> 23)) | 0, spent++;
                  break done;
                case 28:
                  next = (pc + 4 + ((op << 21) >> 20)) | 0, spent++;
                  break done;
                case 30: // bl, within 4 MB
                  b = halves[(fetchAt >> 1) + 1];
                  if (b >> 11 !== 31) break lane;
                  if (fetchAt < FLASH_BYTES) spent += flashCache.fetch(fetchAt + 2);
                  r[14] = pc + 5;
                  next = (pc + 4 + ((op << 21) >> 9) + ((b & 0x7ff) << 1)) | 0, spent += 2;
                  if (jump) jump(fetchAt, inMemory(next), 1, core.cycles + spent + 1);
                  break done;
                default:
                  break lane;
              }
            }
            const at = b < 3 ? inRam(a) : inMemory(a);
            if (at < 0) break lane;
            if (at & ALIGNMENTS[b]) throw new Error(`unaligned access at 0x${pc.toString(16)}: a hard fault`);
            if (at < FLASH_BYTES) spent += flashCache.read(at);
            switch (b) {
              case 0:
                words[at >> 2] = r[target];
                if (at === observer.watchedAt) observer.store(r[target], core.cycles + spent);
                break;
              case 1: halves[at >> 1] = r[target]; break;
              case 2: bytes[at] = r[target]; break;
              case 3: r[target] = (bytes[at] << 24) >> 24; break;
              case 4: r[target] = words[at >> 2]; break;
              case 5: r[target] = halves[at >> 1]; break;
              case 6: r[target] = bytes[at]; break;
              default: r[target] = (halves[at >> 1] << 16) >> 16;
            }
            spent++;
            break done;
          }
          result = (a + b) | 0;
          c = ((a & b) | ((a | b) & ~result)) >>> 31;
          v = ((a ^ result) & (b ^ result)) >>> 31;
          break flags;
        }
        result = (a - b) | 0;
        c = ((a & ~b) | ((a | ~b) & ~result)) >>> 31;
        v = ((a ^ b) & (a ^ result)) >>> 31;
      }
      n = result >>> 31, z = result === 0 ? 1 : 0;
      if (target >= 0) r[target] = result;
    }
    pc = next;
    spent++;
  }
  r[15] = pc;
  core.N = n === 1, core.Z = z === 1, core.C = c === 1, core.V = v === 1;
  core.cycles += spent;
  return spent;
}
