// Trends, one above another on a common time axis. A click goes to the trace at that time.

import { find, findAll, font, setText, sharpen, strokeCurve } from "./dom.js";
import { latestOnly } from "./server.js";
import { dateAndTime, timeOfDay } from "./words.js";

const [LEFT, RIGHT, AXIS, GAP] = [96, 16, 14, 10];
const LEAD_COLOURS = ["#c9a7ff", "#49c8f0", "#ffe08a"];
const TICK_SECONDS = { 900: 180, 3600: 600, 10800: 1800, 43200: 7200, 86400: 14400 };

export class Trends {
  #canvas = find("#trends canvas");
  #ask = latestOnly();
  #end = ""; // For the present.
  #points = null;
  #due = 0;

  constructor(jump) {
    find("#trends .choices").onchange = () => this.show();
    for (const button of findAll("#trends button")) button.onclick = () => this.#turn(button);
    this.#canvas.onclick = ({ offsetX }) => {
      const share = (offsetX - LEFT) / (this.#canvas.clientWidth - LEFT - RIGHT);
      if (this.#points && share >= 0) jump({ time: this.#points.start + share * this.#span });
    };
  }

  open(patient) {
    this.patient = patient;
    [this.#end, this.#points] = ["", null];
    this.#ask(null);
    this.#canvas.getContext("2d").reset();
  }

  async show() {
    const span = this.#span;
    this.#due = Date.now() + span; // A millisecond for each second: a day is slow to gather.
    const points = await this.#ask(`${this.patient.path}/trends?seconds=${span}&end=${this.#end}`);
    if (!points) return;
    this.#points = points;
    if (!points.later) this.#end = "";
    const [earlier, later] = findAll("#trends button");
    [earlier.ariaDisabled, later.ariaDisabled] = [!points.earlier, !points.later];
    setText(find("#trends .hint"), `from ${dateAndTime(points.start).slice(0, -3)}`);
    draw(this.#canvas, points, span, this.patient.leads);
  }

  refresh() {
    if (Date.now() > this.#due) this.show();
  }

  get #span() {
    return Number(find("#trends :checked").value);
  }

  #turn({ value, ariaDisabled }) {
    if (!this.#points || ariaDisabled === "true") return;
    this.#end = this.#points.start + this.#span * (1 + Number(value));
    this.show();
  }
}

/** Scales are fixed, so that the same trend always looks the same, and only ever double. */
function reach(least, ...series) {
  const most = Math.max(...series.flat().map(Math.abs), least);
  return least * 2 ** Math.ceil(Math.log2(most / least));
}

function draw(canvas, points, span, leads) {
  const [context, width] = [sharpen(canvas), canvas.clientWidth - LEFT - RIGHT];
  const x = (index) => LEFT + ((index + 0.5) * points.step * width) / span;
  const st = reach(200, ...points.st);
  const ranges = points.hr_low.map((lowest, index) => [lowest, points.hr_high[index]]);
  const panels = [
    { name: "HR", share: 3, high: reach(200, points.hr_high), colour: "#3ee07f", curves: [points.hr], ranges },
    { name: "PVC/min", share: 1, high: reach(30, points.pvc), colour: "#ff9d5c", bars: points.pvc },
    { name: "Run", share: 1, high: reach(15, points.run), colour: "#ff6b81", bars: points.run },
    { name: "SVPB/min", share: 1, high: reach(30, points.svpb), colour: "#5aa9ff", bars: points.svpb },
    { name: "ST µV", share: 2, low: -st, high: st, colour: "#c9a7ff", curves: points.st, leads },
  ];
  const unit = (canvas.clientHeight - AXIS - GAP * panels.length) / 8;
  const ticks = tickTimes(points.start, span).map((t) => [t, LEFT + ((t - points.start) * width) / span]);
  let top = GAP;
  for (const panel of panels) {
    drawPanel(context, { low: 0, ...panel, top, height: panel.share * unit, width }, x, ticks);
    top += panel.share * unit + GAP;
  }
  Object.assign(context, { fillStyle: "#8c9bab", font: font(10), textAlign: "center" });
  const labelled = ticks.filter((_, index) => width > 260 || index % 2);
  for (const [t, at] of labelled) context.fillText(timeOfDay(t).slice(0, 5), at, top + 2);
}

function tickTimes(start, span) {
  const step = TICK_SECONDS[span];
  const first = Math.ceil(start / step) * step;
  return Array.from({ length: span / step }, (_, index) => first + index * step);
}

function drawPanel(context, panel, x, ticks) {
  const { name, top, height, width, low, high, colour, bars, curves, ranges, leads } = panel;
  const y = (value) => top + (height * (high - (value ?? NaN))) / (high - low);
  context.fillStyle = "black";
  context.fillRect(LEFT, top, width, height);
  context.fillStyle = "#1a232e";
  for (const [, at] of ticks) context.fillRect(Math.round(at), top, 1, height);
  if (curves) context.fillRect(LEFT, Math.round(top + height / 2), width, 1);

  Object.assign(context, { fillStyle: "#8c9bab", font: font(9), textAlign: "right" });
  for (const level of curves ? [low, (low + high) / 2, high] : [high]) {
    context.fillText(level, LEFT - 4, Math.max(top + 7, Math.min(top + height, y(level) + 3)));
  }
  Object.assign(context, { fillStyle: colour, font: font(11, 600), textAlign: "left" });
  context.fillText(name, 10, top + 10);

  const pitch = x(1) - x(0);
  bars?.forEach((value, index) => {
    if (value) context.fillRect(x(index) - pitch / 2, y(value), pitch, y(0) - y(value));
  });
  context.fillStyle = `${colour}50`; // A mean alone would hide a short run.
  ranges?.forEach(([least, most], index) => context.fillRect(x(index) - pitch / 2, y(most), pitch, y(least) - y(most)));
  curves?.forEach((values, lead) => {
    context.strokeStyle = context.fillStyle = leads ? LEAD_COLOURS[lead] : colour;
    Object.assign(context, { lineWidth: 1.6, font: font(10) });
    strokeCurve(context, 0, values.length, x, (index) => y(values[index]));
    values.forEach((value, index) => context.fillRect(x(index) - 0.8, y(value) - 0.8, 1.6, 1.6));
    if (leads) context.fillText(leads[lead] ?? "", 10, top + 23 + 11 * lead, 50);
  });
}
