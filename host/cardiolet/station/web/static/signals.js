// One bed's recent samples, and a cursor that moves through them evenly however they arrive.

export const SAMPLE_HZ = 360;
const KEPT = 16384;
const LAG = 0.3 * SAMPLE_HZ;

/** Follows a lead's baseline, too slowly to bend an ST segment by more than 20 µV. */
class Baseline {
  level = NaN;

  apply(uv) {
    if (uv === null) return (this.level = NaN);
    if (Number.isNaN(this.level)) this.level = uv;
    const error = uv - this.level;
    this.level += Math.max(-60, Math.min(60, error)) / 150 + error / 2000;
    return error;
  }
}

/** The pulse comes at 40 Hz, in steps of nine samples. Their running mean joins the steps up. */
class Smoother {
  latest = [];

  apply(value) {
    this.latest = value === null ? [] : [...this.latest.slice(-8), value];
    return this.latest.reduce((sum, other) => sum + other, 0) / this.latest.length;
  }
}

export class Signals {
  stop = 0;
  cursor = 0;
  beats = [];

  /** The leads come first, and the pulse last. */
  constructor(leadCount) {
    this.rings = Array.from({ length: leadCount + 1 }, () => new Float32Array(KEPT).fill(NaN));
    this.filters = this.rings.map((_, row) => (row < leadCount ? new Baseline() : new Smoother()));
  }

  add({ first, signals }) {
    const stop = first + signals[0].length;
    this.rings.forEach((ring, row) => {
      for (let n = Math.max(this.stop, stop - KEPT); n < stop; n++) {
        const value = signals[row][n - first] ?? null;
        ring[n % KEPT] = this.filters[row].apply(value);
      }
    });
    this.stop = stop;
  }

  addBeats(beats) {
    this.beats = [...this.beats, ...beats].slice(-250);
  }

  at(row, n) {
    return n >= 0 && n >= this.stop - KEPT && n < this.stop ? this.rings[row][n % KEPT] : NaN;
  }

  /** The lowest and highest of the latest samples, or null if they are all missing. */
  range(row, count) {
    let [low, high] = [Infinity, -Infinity];
    for (let n = this.stop - count; n < this.stop; n++) {
      const value = this.at(row, n);
      if (value < low) low = value;
      if (value > high) high = value;
    }
    return low <= high ? [low, high] : null;
  }

  advance(seconds) {
    const behind = this.stop - LAG - this.cursor;
    const step = behind > 2 * SAMPLE_HZ ? behind : seconds * Math.max(0, SAMPLE_HZ + 2 * behind);
    this.cursor = Math.min(this.stop, this.cursor + step);
  }
}
