// Draws an excerpt of the trace on ECG paper, at 25 mm/s.

import { PIXELS_PER_MM as MM, font, sharpen, strokeCurve } from "./dom.js";
import { SAMPLE_HZ } from "./signals.js";
import { dateAndTime } from "./words.js";

export const STEP = (25 * MM) / SAMPLE_HZ;
export const LEFT = 10 * MM;
const TOP = 5 * MM;
const INK = "#16202a";
const LABEL_COLOURS = { V: "#c62828", S: "#1565c0", F: "#8e24aa" };

export function captionOf({ begins, title, reason, from_board }, gain) {
  return [
    dateAndTime(begins),
    title && `${title}: ${reason}`,
    `25 mm/s, ${gain} mm/mV`,
    from_board.length && "blue: from the board's record",
  ].filter(Boolean).join(" · ");
}

/** Samples `from` to `to`, at `gain` mm/mV, with `ratio` dots to a CSS pixel. */
export function drawSheet(canvas, excerpt, gain, from, to, ratio = devicePixelRatio) {
  const lanes = excerpt.leads.map((uv) => layOut(uv, gain));
  const width = LEFT + (to - from) * STEP;
  const height = lanes.reduce((sum, lane) => sum + lane.above + lane.below, TOP + 5 * MM);
  const context = sharpen(canvas, width, height, ratio);
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const x = (n) => LEFT + (n - from) * STEP;
  const inside = (n) => n >= from && n < to;

  context.fillStyle = "white";
  context.fillRect(0, 0, width, height);
  context.fillStyle = "#d9ebfc";
  for (const [first, stop] of excerpt.from_board) {
    const left = x(Math.max(first, from));
    context.fillRect(left, 0, Math.max(0, x(stop) - left), height);
  }
  rule(context, width, height, ratio);

  let zero = TOP;
  Object.assign(context, { strokeStyle: INK, fillStyle: INK, font: font(11, 600) });
  lanes.forEach(({ mm, above, below }, lead) => {
    zero += above;
    const calibration = [[0.5, 0], [2.5, 0], [2.5, gain], [7.5, gain], [7.5, 0], [9, 0]];
    strokeCurve(context, 0, 6, (i) => calibration[i][0] * MM, (i) => zero - calibration[i][1] * MM);
    strokeCurve(context, from, to, x, (n) => zero - mm[n] * MM);
    context.fillText(excerpt.names[lead] ?? "", 2.5 * MM, zero + 3.5 * MM, 7 * MM);
    if (mm.slice(from, to).every(Number.isNaN)) context.fillText("no signal stored", LEFT + 2 * MM, zero);
    zero += below;
  });

  context.textAlign = "center";
  for (const [n, label] of excerpt.beats.filter(([n]) => inside(n))) {
    context.fillStyle = LABEL_COLOURS[label] ?? "#4a5560";
    context.fillText(label, x(n), 3.6 * MM);
  }
  Object.assign(context, { fillStyle: "#c62828", textAlign: "right" });
  let free = Infinity; // Where the title to the right begins.
  for (const { at, title } of excerpt.alarms.filter(({ at }) => inside(at))) {
    context.fillRect(x(at), TOP, 1, height);
    if (x(at) > free) continue;
    context.fillText(title, x(at) - 3, height - 1.4 * MM);
    free = x(at) - context.measureText(title).width - 8;
  }
}

/** A lead in millimetres from its median, and the room it needs in whole large squares. */
function layOut(samples, gain) {
  const sorted = samples.filter((uv) => uv !== null).sort((a, b) => a - b);
  const middle = sorted[sorted.length >> 1] ?? 0;
  const room = (uv, least) => 5 * MM * Math.min(10, Math.max(least, Math.ceil((uv * gain) / 5000) || 0));
  return {
    mm: samples.map((uv) => (((uv ?? NaN) - middle) * gain) / 1000),
    above: room(sorted.at(-1) - middle, gain / 5),
    below: room(middle - sorted[0], 1),
  };
}

function rule(context, width, height, ratio) {
  const [snap, thickness] = [(at) => Math.round(at * ratio) / ratio, ratio > 2 ? 0.5 : 1];
  for (const [pitch, colour] of [[MM, "#fbe9e7"], [5 * MM, "#f0b9b4"]]) {
    context.fillStyle = colour;
    for (let x = 0; x < width; x += pitch) context.fillRect(snap(x), 0, thickness, height);
    for (let y = 0; y < height; y += pitch) context.fillRect(0, snap(y), width, thickness);
  }
}
