// A page of full disclosure: one lead, a minute to a line, with ectopic beats and alarms marked.

import { font, sharpen } from "./dom.js";
import { SAMPLE_HZ } from "./signals.js";
import { timeOfDay } from "./words.js";

const LINES = 5;
const LINE_SAMPLES = 60 * SAMPLE_HZ;
const [LEFT, RIGHT] = [44, 6];
const BEAT_COLOURS = { V: "#ff9d5c", S: "#5aa9ff", F: "#c9a7ff" };
const ALARM_COLOURS = [null, "#35d0e8", "#ffd21f", "#ff4d55"];
const BEAT_SAMPLES = 36;

/** The line that keeps the page as it is, if the sample is on it. */
export function lineFor(sample, overview, otherwise) {
  const line = Math.floor((sample - overview?.first) / LINE_SAMPLES);
  return line >= 0 && line < LINES ? line : otherwise;
}

export function sampleInOverview(canvas, { first }, { offsetX, offsetY }) {
  const line = Math.floor((LINES * offsetY) / canvas.clientHeight);
  const share = Math.max(0, Math.min(1, (offsetX - LEFT) / (canvas.clientWidth - LEFT - RIGHT)));
  return first + Math.round((line + share) * LINE_SAMPLES);
}

/** Samples `from` to `to` are the ones on paper. */
export function drawOverview(canvas, overview, from, to) {
  const { first, begins, step, low, high, beats, alarms, from_board } = overview;
  const context = sharpen(canvas);
  const [width, height] = [canvas.clientWidth - LEFT - RIGHT, canvas.clientHeight / LINES];
  const uvPerPixel = Math.max(800, 1.4 * (percentile(high, 0.99) - percentile(low, 0.01))) / height;
  const colours = new Map();
  for (const [n, label] of beats) {
    for (let at = n - BEAT_SAMPLES; at <= n + BEAT_SAMPLES; at += step) {
      colours.set(Math.floor(at / step), BEAT_COLOURS[label]);
    }
  }

  for (let line = 0; line < LINES; line++) {
    const [start, top] = [line * LINE_SAMPLES, line * height];
    const x = (n) => LEFT + (Math.max(0, Math.min(LINE_SAMPLES, n - start)) * width) / LINE_SAMPLES;
    const shade = (colour, [left, right]) => {
      context.fillStyle = colour;
      context.fillRect(x(left), top, x(right) - x(left), height);
    };
    for (const span of from_board) shade("#10243a", span);
    shade("#ffffff30", [from - first, to - first]);

    const columns = [start / step, (start + LINE_SAMPLES) / step];
    let baseline = percentile(low.slice(...columns), 0.5);
    for (let at = columns[0]; at < columns[1]; at++) {
      if (low[at] === null) continue;
      if (low[at - 1] === null) baseline = percentile(low.slice(at, at + 60), 0.5);
      baseline += ((low[at] + high[at]) / 2 - baseline) / 30;
      const y = (uv) => Math.max(top, Math.min(top + height, top + 0.58 * height - (uv - baseline) / uvPerPixel));
      context.fillStyle = colours.get(at) ?? "#3ee07f";
      context.fillRect(x(at * step), y(high[at]), 0.8, y(low[at]) - y(high[at]) + 0.8);
    }
    for (const { at, priority } of alarms.toSorted((a, b) => a.priority - b.priority)) {
      context.fillStyle = ALARM_COLOURS[priority];
      if (at >= start && at < start + LINE_SAMPLES) context.fillRect(x(at) - 1, top, 2, height);
    }
    Object.assign(context, { fillStyle: "#8c9bab", font: font(10) });
    context.fillText(timeOfDay(begins + 60 * line + 1).slice(0, 5), 6, top + height / 2 + 4);
  }
}

function percentile(values, share) {
  const known = values.filter(Boolean).sort((a, b) => a - b);
  return known[Math.floor(share * known.length)] ?? 0;
}
