// The board's own alarm bursts, after IEC 60601-1-8. The highest priority sounds alone.

const PITCH_HZ = 523;
const PULSE_MS = 150;
export const BURSTS = {
  1: { period_ms: 60000, starts_ms: [0, 300] },
  2: { period_ms: 15000, starts_ms: [0, 300, 600] },
  3: { period_ms: 7500, starts_ms: [0, 225, 450, 900, 1125, 1875, 2100, 2325, 2775, 3000] },
};

export class Tone {
  #audio = new AudioContext();
  #priority = 0;
  #due = 0;
  #pulses = [];

  /** Browsers keep a page silent until someone has clicked on it. */
  get allowed() {
    return this.#audio.state === "running";
  }

  allow() {
    return this.#audio.resume();
  }

  /** Call often, with 0 for silence. */
  sound(priority) {
    if (priority !== this.#priority) {
      for (const pulse of this.#pulses.splice(0)) pulse.stop();
      [this.#priority, this.#due] = [priority, 0];
    }
    const now = this.#audio.currentTime;
    if (!priority || !this.allowed || now < this.#due) return;
    const { period_ms, starts_ms } = BURSTS[priority];
    this.#due = now + period_ms / 1000;
    this.#pulses = starts_ms.map((ms) => this.#pulse(now + 0.02 + ms / 1000, 0.1 + 0.08 * priority));
  }

  test() {
    this.#pulse(this.#audio.currentTime + 0.02, 0.2);
  }

  #pulse(start, loudness) {
    const stop = start + PULSE_MS / 1000;
    const periodicWave = new PeriodicWave(this.#audio, { imag: [0, 1, 0.6, 0.45, 0.35, 0.25] });
    const oscillator = new OscillatorNode(this.#audio, { frequency: PITCH_HZ, periodicWave });
    const envelope = new GainNode(this.#audio, { gain: 0 });
    envelope.gain.setValueAtTime(0, start).linearRampToValueAtTime(loudness, start + 0.022);
    envelope.gain.setValueAtTime(loudness, stop - 0.022).linearRampToValueAtTime(0, stop);
    oscillator.connect(envelope).connect(this.#audio.destination);
    oscillator.start(start);
    oscillator.stop(stop);
    return oscillator;
  }
}
