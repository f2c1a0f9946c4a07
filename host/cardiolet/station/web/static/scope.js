// Sweeping traces at 25 mm/s. Each frame paints only the sliver that the cursor has crossed.

import { PIXELS_PER_MM, font, sharpen, strokeCurve } from "./dom.js";
import { SAMPLE_HZ } from "./signals.js";

const STEP = (25 * PIXELS_PER_MM) / SAMPLE_HZ;
const GAP = 50; // Samples left blank ahead of the cursor.
const LEFT = 34;
const LABELS = 16;
const TILE_LANE = 85;
const LEAST_LANE = 52;
const MM_PER_MV = [20, 15, 10, 7.5, 5, 3.75, 2.5, 1.25];
const COLOURS = { ecg: "#3ee07f", pulse: "#49c8f0", faint: "#8c9bab", missing: "#46525f" };
const LABEL_COLOURS = { N: "#5d6b7a", V: "#ff9d5c", S: "#5aa9ff", F: "#c9a7ff" };

export class Scope {
  /** With `all`, every lead and the pulse if they fit; otherwise as many live leads as there is room for. */
  constructor(canvas, all) {
    Object.assign(this, { canvas, all, lanes: [], painted: 0, reviewed: 0 });
    new ResizeObserver(() => (this.signals = null)).observe(canvas);
  }

  draw(bed) {
    const { signals } = bed;
    const cursor = Math.floor(signals.cursor);
    if (signals !== this.signals && !this.#reset(signals)) return;
    if (Math.abs(cursor - this.reviewed) > SAMPLE_HZ) {
      this.reviewed = cursor;
      this.#arrange(bed.summary.leads);
    }
    const from = Math.max(this.painted - 4, cursor - this.sweep + GAP);
    if (cursor > this.painted) this.#paint(from, cursor);
    if (signals.beats !== this.beats || cursor % 30 < this.painted % 30) this.#label(cursor);
    this.painted = cursor;
  }

  #reset(signals) {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (this.width < 2 * LEFT) return false;
    Object.assign(this, { signals, lanes: [], reviewed: -Infinity, context: sharpen(this.canvas) });
    this.sweep = Math.floor((this.width - LEFT) / STEP);
    return true;
  }

  /** Choose the lanes and their gains, and start afresh if any has changed. */
  #arrange(names) {
    const ranges = this.signals.rings.map((_, row) => this.signals.range(row, 6 * SAMPLE_HZ));
    const leads = [...names.keys()];
    const live = leads.filter((row) => this.signals.range(row, SAMPLE_HZ));
    const room = Math.max(1, Math.floor(this.height / (this.all ? LEAST_LANE : TILE_LANE)));
    const hasPulse = this.all && room > leads.length && ranges.at(-1) !== null;
    const rows = this.all && room >= leads.length ? leads : (live.length ? live : leads).slice(0, room);
    const height = (this.height - LABELS) / (rows.length + (hasPulse ? 0.55 : 0));
    const lanes = rows.map((row, index) => {
      const lane = { row, name: names[row] ?? "", top: LABELS + index * height, height };
      return this.#keepOr(lane, ranges[row], fitLead);
    });
    if (hasPulse) {
      const top = LABELS + rows.length * height;
      const lane = { row: names.length, name: "Pleth", top, height: 0.55 * height, pulse: true };
      lanes.push(this.#keepOr(lane, ranges.at(-1), fitPulse));
    }
    if (JSON.stringify(lanes) === JSON.stringify(this.lanes)) return;
    this.lanes = lanes;
    this.painted = -Infinity;
    this.beats = null;
    this.context.clearRect(0, 0, this.width, this.height);
    for (const lane of lanes) this.#title(lane);
  }

  /** A scale is kept while the signal neither overflows it nor has shrunk to a third of it. */
  #keepOr(lane, range, fit) {
    const old = this.lanes.find((o) => ["row", "top", "height"].every((key) => o[key] === lane[key]));
    if (old && range) {
      const [bottom, top] = range.map((value) => old.zero - value * old.scale - old.top);
      const flat = !lane.pulse && range[1] - range[0] < 300;
      const fits = top > -2 && bottom < lane.height + 2;
      if (fits && (flat || bottom - top > lane.height / 3)) return old;
    }
    return old && !range ? old : { ...lane, ...fit(lane, range ?? [-300, 1000]) };
  }

  #title({ name, top, height, scale, pulse }) {
    const { context } = this;
    context.font = font(this.all ? 12 : 11, 600);
    context.textAlign = "left";
    context.fillStyle = pulse ? COLOURS.pulse : COLOURS.ecg;
    context.fillText(name, 5, top + (this.all ? 10 : -3), LEFT - 6);
    if (pulse) return;
    const mv = [1, 0.5, 0.2].find((size) => 1000 * size * scale < height - 24) ?? 0.2;
    const [bar, middle] = [1000 * mv * scale, top + height / 2 + (this.all ? 2 : -6)];
    context.fillStyle = COLOURS.faint;
    context.fillRect(8, middle - bar / 2, 1.5, bar);
    context.font = font(9);
    context.fillText(`${mv} mV`, 4, middle + bar / 2 + 10, LEFT - 5);
  }

  #x(n) {
    return LEFT + (((n % this.sweep) + this.sweep) % this.sweep) * STEP;
  }

  /** Paint samples `from` to `to` and clear the gap, in pieces that do not cross the right edge. */
  #paint(from, to) {
    const { context, signals, sweep } = this;
    for (let start = from; start < to + GAP; ) {
      const origin = Math.floor(start / sweep) * sweep;
      const stop = Math.min(to + GAP, origin + sweep);
      const x = (n) => LEFT + (n - origin) * STEP;
      const [left, right] = [Math.floor(x(start)), Math.ceil(x(stop))];
      context.save();
      context.beginPath();
      context.rect(left, LABELS, right - left, this.height);
      context.clip();
      context.clearRect(left, LABELS, right - left, this.height);
      context.lineWidth = this.all ? 1.6 : 1.3;
      for (const { row, top, height, zero, scale, pulse } of this.lanes) {
        const y = (n) => Math.max(top, Math.min(top + height, zero - signals.at(row, n) * scale));
        context.strokeStyle = pulse ? COLOURS.pulse : COLOURS.ecg;
        strokeCurve(context, start - 8, Math.min(to, stop + 8), x, y);
        const dash = (n) => (Number.isNaN(y(n)) && n % 36 < 12 ? top + height / 2 : NaN);
        context.strokeStyle = COLOURS.missing; // Never a flat line, which would be asystole.
        strokeCurve(context, start - 8, Math.min(to, stop + 8), x, dash);
      }
      context.restore();
      start = stop;
    }
  }

  #label(cursor) {
    const { context } = this;
    this.beats = this.signals.beats;
    context.clearRect(LEFT - 1, 0, this.width, LABELS);
    context.font = font(this.all ? 12 : 10, 600);
    context.textAlign = "center";
    for (const [n, label] of this.beats) {
      if (n > cursor || n < cursor - this.sweep + GAP + 30) continue;
      context.fillStyle = LABEL_COLOURS[label] ?? "#e4ebf2";
      context.fillText(label, Math.max(LEFT + 4, this.#x(n)), 13);
    }
  }
}

function fitLead({ top, height }, [low, high]) {
  [low, high] = [Math.min(low, -200), Math.max(high, 500)];
  const scales = MM_PER_MV.map((mm) => (mm * PIXELS_PER_MM) / 1000);
  const scale = scales.find((s) => (high - low) * s < 0.85 * height) ?? scales.at(-1);
  return { scale, zero: Math.round(top + height / 2 + ((high + low) / 2) * scale) };
}

function fitPulse({ top, height }, [low, high]) {
  const scale = (0.7 * height) / Math.max(high - low, 8000);
  return { scale, zero: top + height / 2 + ((high + low) / 2) * scale };
}
