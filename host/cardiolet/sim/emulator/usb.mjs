// The chip's USB controller as a device, with a computer at the other end of the cable that can
// open and close the serial port, sleep, and be unplugged. Sections 4.1.2 to 4.1.4 of the datasheet.

const SOF_RD = 0x48, SIE_CTRL = 0x4c, SIE_STATUS = 0x50, BUFF_STATUS = 0x58;
const EP_ABORT = 0x60, EP_ABORT_DONE = 0x64, INTR = 0x8c, INTE = 0x90, INTS = 0x98;
const PULLUP_EN = 1 << 16;
const IDLE_AND_CONNECTED = (1 << 16) | (1 << 2) | 1;
const SUSPENDED = 1 << 4, RESUME = 1 << 11, SETUP_REC = 1 << 17, BUS_RESET = 1 << 19;
const INTERRUPTS = [[SUSPENDED, 1 << 14], [RESUME, 1 << 15], [SETUP_REC, 1 << 16], [BUS_RESET, 1 << 12]];
const BUFFER_INTERRUPT = 1 << 4, FRAME_INTERRUPT = 1 << 17;
const BUFFER_CONTROLS = 0x80, AVAILABLE = 1 << 10, FULL = 1 << 15, LENGTH = 0x3ff;
const DOUBLE_BUFFERED = 1 << 30, BULK = 2;
const SET_ADDRESS = [0x00, 0x05], SET_CONFIGURATION = [0x00, 0x09], SET_LINE_STATE = [0x21, 0x22];
const FRAME_NS = 1e6, PACKET_NS = 60e3, SUSPEND_NS = 3e6, RESET_NS = 10e6;

// What outlasts a reset of the chip. `input` and `output` are the bytes of the serial port.
export const newHost = () => ({ input: [], output: [], awake: true, plugged: true, portOpen: true });

// Returns a function to call whenever `host` has been changed.
export function addUsb(mcu, BasePeripheral, irq, host) {
  const { clock, usbDPRAM: memory, usbDPRAMView: view } = mcu;
  const registers = new Map();
  const register = (offset) => registers.get(offset) ?? 0;
  let status = 0, buffersDone = 0;
  let live = false, frame = 0, frameRead = 0;
  let enumerated = false, requests = [], asked = false, lineState = null;

  const currentFrame = () => (frame = live ? Math.floor(clock.nanos / FRAME_NS) : frame);
  const rawInterrupts = () =>
    INTERRUPTS.reduce((bits, [cause, bit]) => bits | (status & cause ? bit : 0), 0) |
    (buffersDone ? BUFFER_INTERRUPT : 0) |
    (currentFrame() === frameRead ? 0 : FRAME_INTERRUPT);
  const nextFrame = clock.createAlarm(signal);
  function signal() {
    mcu.setInterrupt(irq, Boolean(rawInterrupts() & register(INTE)));
    if (live && register(INTE) & FRAME_INTERRUPT) nextFrame.schedule(FRAME_NS - (clock.nanos % FRAME_NS) + 1);
  }
  function raise(cause) {
    status |= cause;
    signal();
  }

  // Buffers are numbered as in BUFF_STATUS: twice the endpoint, and one more for OUT.
  const endpointControl = (buffer) => (buffer < 2 ? 0x100 : view.getUint32(4 * buffer, true));
  const bulkBuffer = (out) => [2, 4, 6, 8].map((n) => n + out).find((n) => ((endpointControl(n) >> 26) & 3) === BULK);

  // `move(address, length)` returns how many bytes it moved. False if the chip is not ready.
  function transfer(buffer, move) {
    const at = BUFFER_CONTROLS + 4 * buffer;
    if (buffer === undefined || !(view.getUint16(at, true) & AVAILABLE)) return false;
    for (let half = 0; half < (endpointControl(buffer) & DOUBLE_BUFFERED ? 2 : 1); half++) {
      const control = view.getUint16(at + 2 * half, true);
      const length = move((endpointControl(buffer) & 0xffc0) + 64 * half, control & LENGTH);
      view.setUint16(at + 2 * half, (control & ~(AVAILABLE | FULL | LENGTH)) | length | (buffer & 1 ? FULL : 0), true);
    }
    buffersDone |= 1 << buffer;
    signal();
    return true;
  }
  const receive = (address, length) => (host.output.push(...memory.subarray(address, address + length)), length);
  function send(address, room) {
    const packet = host.input.splice(0, room);
    memory.set(packet, address);
    return packet.length;
  }

  // The host makes one request at a time, each with no data, and then moves the port's bytes.
  let serving = false;
  const service = clock.createAlarm(() => {
    serving = false;
    if (!live) return;
    if (asked) asked = !transfer(0, () => 0);
    else if (requests.length || lineState !== host.portOpen) {
      const [type, request, value] = requests.shift() ?? [...SET_LINE_STATE, (lineState = host.portOpen) ? 3 : 0];
      memory.set([type, request, value, 0, 0, 0, 0, 0]);
      asked = true;
      raise(SETUP_REC);
      return;
    } else {
      if (host.portOpen) transfer(bulkBuffer(0), receive);
      if (host.input.length) transfer(bulkBuffer(1), send);
      return;
    }
    if (!asked) serveIn(FRAME_NS);
  });
  function serveIn(nanos) {
    if (!serving) service.schedule(nanos);
    serving = true;
  }

  // Without a VBUS sense, which MicroPython does not use, a pulled cable looks like a sleeping host.
  const silence = clock.createAlarm(() => raise(SUSPENDED));
  function update() {
    const attached = host.plugged && Boolean(register(SIE_CTRL) & PULLUP_EN);
    const wasLive = live;
    currentFrame();
    live = attached && host.awake;
    enumerated &&= attached;
    if (wasLive && !live) silence.schedule(SUSPEND_NS);
    if (live && !wasLive) {
      silence.cancel();
      if (!enumerated) [requests, asked, lineState] = [[[...SET_ADDRESS, 1], [...SET_CONFIGURATION, 1]], false, null];
      raise(enumerated ? RESUME : BUS_RESET);
      enumerated = true;
      serving = false;
      serveIn(RESET_NS);
    }
    serveIn(PACKET_NS);
  }

  const controller = new BasePeripheral(mcu, 'USB');
  controller.readUint32 = (address) => {
    const offset = address & 0xfff;
    if (offset === SOF_RD) {
      frameRead = currentFrame();
      signal();
      return frameRead & 0x7ff;
    }
    if (offset === SIE_STATUS) return status | IDLE_AND_CONNECTED;
    if (offset === BUFF_STATUS) return buffersDone;
    if (offset === EP_ABORT_DONE) return register(EP_ABORT);
    if (offset === INTR) return rawInterrupts();
    return offset === INTS ? rawInterrupts() & register(INTE) : register(offset);
  };
  controller.writeUint32 = (offset, value) => {
    if (offset === SIE_STATUS) status &= ~controller.rawWriteValue;
    else if (offset === BUFF_STATUS) buffersDone &= ~controller.rawWriteValue;
    else registers.set(offset, value);
    if (offset === SIE_CTRL) update();
    signal();
  };
  mcu.peripherals[0x50110] = controller;
  mcu.usbCtrl.DPRAMUpdated = (offset, value) => offset >> 7 === 1 && value & AVAILABLE && serveIn(PACKET_NS);
  return update;
}
