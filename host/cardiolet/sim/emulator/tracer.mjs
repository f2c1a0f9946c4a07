// Follows the calls of a running MicroPython, and charges every cycle, stall and allocated byte to a
// stage, a function and a line. The firmware does nothing for it but name its stages beforehand:
// see boards/emulator/stage_marks.py. profiling/tracer.py starts it and reads what it writes.
import fs from 'node:fs';

import { cache } from './flash_cache.mjs';
import { addressAt, bytes, inMemory, observer, r, words } from './sprint.mjs';

const REGISTERS = 0x40074000;
const STAGE = 0, OBJECT = 4, BACKLOG = 8, PAUSE = 12, FINISH = 16;

// The stages that mean something here, and two marks that are none.
const UNCOUNTED = 0, LOOP = 1, COLLECTION = 2, SPARE = 3, STREAMING = 4, TRIAL_COLLECTION = 5;
const NEW_BLOCK = 254, END = 255;

// What starts at an address, or for the last two, what the address lies in.
const INTERPRETER = 1, CALL_SLOT = 2, ALLOCATE = 3, FREE = 4, RESIZE = 5, COLLECT = 6, USB = 7;
const MACHINE_CODE = 8, BUILTIN_CALLER = 9;
const ENTRIES = {
  mp_execute_bytecode: INTERPRETER, gc_alloc: ALLOCATE, gc_free: FREE, gc_realloc: RESIZE, gc_collect: COLLECT,
  fun_bc_call: CALL_SLOT, fun_native_call: CALL_SLOT, fun_viper_call: CALL_SLOT, closure_call: CALL_SLOT,
  bound_meth_call: CALL_SLOT, mp_obj_instance_call: CALL_SLOT, mp_usbd_task_callback: USB,
};
const USB_EXCEPTION = 16 + 5;
const HEAP_BLOCK_BYTES = 16;
const SHORTEST_SPAN_NS = 20e3; // In the trace of a whole run.

// `skipped` blocks are not counted. With `streaming` false, neither is sending events to the host.
export function addTracer(mcu, BasePeripheral, allocationTable, { symbols, output, spans, skipped, streaming }) {
  const { core, clock } = mcu;
  const { marks, resizing } = markSymbols(JSON.parse(fs.readFileSync(symbols)));
  const stageOfObject = new Map();
  const cacheModelled = cache.on;
  const spanFile = spans && fs.openSync(spans, 'w');

  // The trial collection is kept apart, because it stands for those that a short run does not see.
  const [ordinary, trial, discarded] = [0, 1, 2].map(() => ({
    functions: new Map(),
    cyclesAt: new Float64Array(bytes.length >> 1),
    callsAt: new Float64Array(bytes.length >> 1),
    cyclesByOpcode: new Float64Array(bytes.length),
    bytesByOpcode: new Float64Array(bytes.length),
    missesByLine: new Float64Array(bytes.length >> 3),
  }));
  const blocks = [];
  let block = newBlock(), blocksBegun = 0, counting = false, worst = null;
  let frame = { parent: null, stackPointer: Infinity, code: -1, stage: LOOP, opcodeAt: 0, watchedAt: -1, depth: 0 };
  let ledger = discarded, totals = totalsOf(discarded, -1);
  let settledCycles = 0, settledMisses = 0, jumpedCycles = 0, lastResize = 0;

  function newBlock() {
    return { cycles: [], misses: [], bytes: [], backlog: 0, pauseUs: 0, spans: [] };
  }
  function totalsOf({ functions }, code) {
    if (!functions.has(code)) functions.set(code, { calls: 0, cycles: 0, misses: 0, bytes: 0 });
    return functions.get(code);
  }
  const add = (column, amount) => (column[frame.stage] = (column[frame.stage] ?? 0) + amount);
  const nanosAt = (cycles) => clock.nanos + ((cycles - core.cycles) * 1e9) / mcu.clkSys;

  function settle(cycles) {
    const spent = cycles - settledCycles, missed = cache.misses - settledMisses;
    [settledCycles, settledMisses] = [cycles, cache.misses];
    totals.cycles += spent;
    totals.misses += missed;
    frame.ownCycles += spent;
    ledger.cyclesByOpcode[frame.opcodeAt] += spent;
    add(block.cycles, spent);
    add(block.misses, missed);
  }
  function allocate(amount) {
    totals.bytes += amount;
    ledger.bytesByOpcode[frame.opcodeAt] += amount;
    add(block.bytes, amount);
  }

  // What is not counted does not disturb the flash cache either.
  function turnTo(next) {
    frame = next;
    const { stage } = frame;
    ledger = stage === TRIAL_COLLECTION ? trial : counting && stage !== UNCOUNTED && stage !== COLLECTION ? ordinary : discarded;
    totals = totalsOf(ledger, frame.code);
    cache.on = cacheModelled && stage !== UNCOUNTED;
    cache.missesByLine = ledger.missesByLine;
    observer.watchedAt = frame.watchedAt;
  }
  function enter(cycles, code, stage = frame.stage, opcodeAt = 0, watchedAt = -1) {
    settle(cycles);
    if (stage === STREAMING) stage = !streaming ? UNCOUNTED : frame.stage === SPARE ? SPARE : stage;
    const isCall = code >= 0, depth = frame.depth + Number(isCall);
    turnTo({
      parent: frame, stackPointer: r[13], code: isCall ? code : frame.code, stage, opcodeAt, watchedAt,
      isCall, depth, beganNs: nanosAt(cycles), ownCycles: 0,
    });
    totals.calls += Number(isCall);
  }
  function leave(cycles) {
    settle(cycles);
    if (frame.isCall) noteSpan(frame, cycles);
    else frame.parent.ownCycles += frame.stage === frame.parent.stage ? frame.ownCycles : 0;
    turnTo(frame.parent);
  }
  function noteSpan(call, cycles) {
    if (!counting || call.stage === UNCOUNTED) return;
    block.spans.push([addressAt(call.code), call.stage, call.depth, call.beganNs, nanosAt(cycles), call.ownCycles]);
  }

  function endBlock(cycles) {
    settle(cycles);
    for (let open = frame; open.parent; open = open.parent) {
      if (open.isCall) noteSpan(open, cycles);
      [open.beganNs, open.ownCycles] = [nanosAt(cycles), 0];
    }
    if (counting) {
      const { spans: calls, ...row } = block;
      const due = row.cycles.reduce((sum, part, stage) => sum + (stage === UNCOUNTED || stage === SPARE ? 0 : part), 0);
      if (!worst || due > worst.due) worst = { index: blocks.length, due, spans: calls };
      blocks.push(row);
      const long = spanFile ? calls.filter((span) => span[4] - span[3] >= SHORTEST_SPAN_NS) : [];
      if (long.length) fs.writeSync(spanFile, Float64Array.from(long.flat()));
    }
    block = newBlock();
  }
  function callObject(cycles, mark) {
    if (mark < NEW_BLOCK) return enter(cycles, -1, mark);
    endBlock(cycles);
    counting = mark === NEW_BLOCK && blocksBegun++ >= skipped;
    turnTo(frame);
  }

  // The table has two bits for each block, and the heap ends where the RAM's striped banks do.
  function allocatedBytes(address) {
    const table = allocationTable(), state = (at) => (table[at >> 2] >> (2 * (at & 3))) & 3;
    const first = 4 * table.length - (0x20040000 - address) / HEAP_BLOCK_BYTES;
    let last = first;
    while (state(last + 1) === 2) last++;
    return address ? HEAP_BLOCK_BYTES * (last + 1 - first) : 0;
  }
  const rounded = (size) => (size + HEAP_BLOCK_BYTES - 1) & -HEAP_BLOCK_BYTES;
  const wordAt = (address) => words[inMemory(address) >> 2];

  function jump(from, to, how, cycles) {
    ledger.cyclesAt[from >> 1] += cycles - jumpedCycles;
    ledger.callsAt[to >> 1]++;
    jumpedCycles = cycles;
    if (!how) while (r[13] >= frame.stackPointer) leave(cycles);
    switch (marks[to >> 1]) {
      case INTERPRETER: // Its argument starts with the function, whose fourth word is the bytecode.
        return enter(cycles, inMemory(wordAt(wordAt(r[0]) + 12)), frame.stage, 0, inMemory(r[0] + 4));
      case MACHINE_CODE:
        return how === 2 && marks[from >> 1] !== MACHINE_CODE && enter(cycles, to);
      case CALL_SLOT:
        return stageOfObject.has(r[0]) && callObject(cycles, stageOfObject.get(r[0]));
      case COLLECT:
        return enter(cycles, to, frame.stage === TRIAL_COLLECTION ? TRIAL_COLLECTION : COLLECTION);
      case USB:
        return enter(cycles, to, STREAMING);
      case ALLOCATE: // From a resize, it means that the block could not grow where it was.
        return allocate(rounded(r[0]) - (resizing(r[14]) ? lastResize : 0));
      case FREE:
        return allocate(-allocatedBytes(r[0]));
      case RESIZE:
        return allocate((lastResize = r[0] && r[1] ? rounded(r[1]) - allocatedBytes(r[0]) : 0));
      default:
        return how === 2 && marks[from >> 1] === BUILTIN_CALLER && enter(cycles, to, frame.stage, frame.opcodeAt);
    }
  }
  function store(opcodeAddress, cycles) {
    settle(cycles);
    frame.opcodeAt = inMemory(opcodeAddress);
  }

  const { exceptionEntry, exceptionReturn } = core;
  core.exceptionEntry = (number) => {
    ledger.cyclesAt[inMemory(core.PC) >> 1] += core.cycles - jumpedCycles;
    jumpedCycles = core.cycles;
    exceptionEntry.call(core, number);
    if (!observer.jump) return;
    enter(core.cycles, inMemory(core.PC & ~1), number === USB_EXCEPTION ? STREAMING : frame.stage);
    frame.stackPointer++;
  };
  core.exceptionReturn = (code) => {
    const from = inMemory(core.PC - 2);
    exceptionReturn.call(core, code);
    if (!observer.jump) return;
    ledger.cyclesAt[from >> 1] += core.cycles - jumpedCycles;
    jumpedCycles = core.cycles;
    if (r[13] >= frame.stackPointer) leave(core.cycles);
  };

  function finish() {
    const sparse = (counts, shift) => {
      const pairs = [];
      counts.forEach((count, at) => count && pairs.push([addressAt(at << shift), count]));
      return pairs;
    };
    const [run, collection] = [ordinary, trial].map((kept) => ({
      functions: [...kept.functions].map(([code, { calls, cycles, misses, bytes: allocated }]) =>
        [addressAt(code), calls, cycles, misses, allocated]),
      cycles: sparse(kept.cyclesAt, 1),
      calls: sparse(kept.callsAt, 1),
      opcodes: sparse(kept.cyclesByOpcode, 0),
      allocations: sparse(kept.bytesByOpcode, 0),
      misses: sparse(kept.missesByLine, 3),
    }));
    fs.writeFileSync(output, JSON.stringify({ blocks, worst, run, collection }));
  }

  let stageToMark = 0;
  const registers = new BasePeripheral(mcu, 'TRACER');
  registers.writeUint32 = (offset, value) => {
    if (offset === STAGE) stageToMark = value;
    else if (offset === OBJECT) stageOfObject.set(value | 0, stageToMark);
    else if (offset === BACKLOG) block.backlog = value;
    else if (offset === PAUSE) block.pauseUs = value;
    else if (offset === FINISH) finish();
    Object.assign(observer, { jump, store });
  };
  mcu.peripherals[REGISTERS >>> 12] = registers;
}

function markSymbols(symbols) {
  const marks = new Uint8Array(bytes.length >> 1);
  let resizing = () => false;
  for (const [address, size, name, kind] of symbols) {
    const at = inMemory(address) >> 1, end = at + (size >> 1);
    if (['native', 'viper', 'assembly'].includes(kind)) marks.fill(MACHINE_CODE, at, end);
    else if (/^fun_builtin_\w+_call$/.test(name)) marks.fill(BUILTIN_CALLER, at, end);
    else if (kind === 'C' && name in ENTRIES) marks[at] = ENTRIES[name];
    if (name === 'gc_realloc') resizing = (caller) => caller > address && caller < address + size;
  }
  return { marks, resizing };
}
