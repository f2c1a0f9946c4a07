// The board's own alarm bursts, after IEC 60601-1-8. The highest priority sounds alone.

export class Tone {
  /** The pitch, the length of a pulse and each priority's burst, as the station gives them. */
  tones = null;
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
    if (!priority || !this.tones || !this.allowed || now < this.#due) return;
    const { period_ms, starts_ms } = this.tones.bursts[priority];
    this.#due = now + period_ms / 1000;
    this.#pulses = starts_ms.map((ms) => this.#pulse(now + 0.02 + ms / 1000, 0.1 + 0.08 * priority));
  }

  test() {
    if (this.tones) this.#pulse(this.#audio.currentTime + 0.02, 0.2);
  }

  #pulse(start, loudness) {
    const stop = start + this.tones.pulse_ms / 1000;
    const periodicWave = new PeriodicWave(this.#audio, { imag: [0, 1, 0.6, 0.45, 0.35, 0.25] });
    const oscillator = new OscillatorNode(this.#audio, { frequency: this.tones.pitch_hz, periodicWave });
    const envelope = new GainNode(this.#audio, { gain: 0 });
    envelope.gain.setValueAtTime(0, start).linearRampToValueAtTime(loudness, start + 0.022);
    envelope.gain.setValueAtTime(loudness, stop - 0.022).linearRampToValueAtTime(0, stop);
    oscillator.connect(envelope).connect(this.#audio.destination);
    oscillator.start(start);
    oscillator.stop(stop);
    return oscillator;
  }
}
