// Alarm strips on ECG paper, at 25 mm/s and 10 mm/mV.

import { PIXELS_PER_MM as MM, find, font, list, make, setText, sharpen, strokeCurve } from "./dom.js";
import { getJson } from "./server.js";
import { SAMPLE_HZ } from "./signals.js";
import { timeOfDay } from "./words.js";

const STEP = (25 * MM) / SAMPLE_HZ;
const LEFT = 10 * MM;
const LABEL_COLOURS = { V: "#c62828", S: "#1565c0", F: "#8e24aa" };
let chosen = {};
let drawn = "";

export async function showStrips(bed, isCurrent) {
  const headings = await getJson(bed, "strips");
  if (!headings || !isCurrent()) return;
  const picked = headings.find(({ number }) => chosen.bed === bed && chosen.number === number);
  const number = (picked ?? headings[0])?.number;
  const items = headings.map((h) => ({ ...h, bed: bed.number, current: h.number === number }));
  list(find("#strips ul"), items, (heading) => {
    const attributes = { "data-priority": heading.priority, "aria-current": heading.current };
    const button = make("button", attributes, make("time", {}, timeOfDay(heading.time)), heading.title);
    button.onclick = () => {
      chosen = { bed, number: heading.number };
      showStrips(bed, isCurrent);
    };
    return make("li", {}, button);
  });
  const strip = number && (await getJson(bed, `strips/${number}`));
  if (!isCurrent()) return;
  find("#strips figure").hidden = !strip;
  if (strip) draw(strip, bed.summary);
}

function draw(strip, { name, leads }) {
  const canvas = find("#strips canvas");
  const caption = `${timeOfDay(strip.time)} · ${strip.title}: ${strip.reason} · 25 mm/s, 10 mm/mV`;
  setText(find("#strips figcaption"), caption);
  const lanes = strip.leads.map(layOut);
  const width = LEFT + strip.seconds * 25 * MM;
  const height = lanes.reduce((sum, lane) => sum + lane.above + lane.below, 5 * MM);
  const context = sharpen(canvas, width, height);
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  rule(context, width, height);

  const x = (n) => LEFT + n * STEP;
  let zero = 5 * MM;
  Object.assign(context, { strokeStyle: "#16202a", fillStyle: "#16202a", font: font(11, 600) });
  lanes.forEach(({ mm, above, below }, lead) => {
    zero += above;
    const calibration = [[0.5, 0], [2.5, 0], [2.5, 10], [7.5, 10], [7.5, 0], [9, 0]];
    strokeCurve(context, 0, 6, (i) => calibration[i][0] * MM, (i) => zero - calibration[i][1] * MM);
    strokeCurve(context, 0, mm.length, x, (n) => zero - mm[n] * MM);
    context.fillText(leads[lead] ?? "", 2.5 * MM, zero + 3.5 * MM, 7 * MM);
    zero += below;
  });
  context.textAlign = "center";
  for (const [n, label] of strip.beats) {
    context.fillStyle = LABEL_COLOURS[label] ?? "#4a5560";
    context.fillText(label, x(n), 3.6 * MM);
  }
  context.fillStyle = "#c62828";
  context.fillRect(x(strip.alarm_at), 5 * MM, 1, height);
  if (drawn !== name + caption) {
    canvas.parentElement.scrollLeft = x(strip.alarm_at) - 0.85 * canvas.parentElement.clientWidth;
  }
  drawn = name + caption;
}

/** A lead in millimetres from its median, and the room it needs in whole large squares. */
function layOut(samples) {
  const sorted = samples.filter((uv) => uv !== null).sort((a, b) => a - b);
  const middle = sorted[sorted.length >> 1] ?? 0;
  const room = (uv, least) => 5 * MM * Math.min(10, Math.max(least, Math.ceil(uv / 500) || 0));
  return {
    mm: samples.map((uv) => ((uv ?? NaN) - middle) / 100),
    above: room(sorted.at(-1) - middle, 2),
    below: room(middle - sorted[0], 1),
  };
}

function rule(context, width, height) {
  for (const [pitch, colour] of [[MM, "#fbe9e7"], [5 * MM, "#f0b9b4"]]) {
    context.fillStyle = colour;
    for (let x = 0; x < width; x += pitch) context.fillRect(Math.round(x), 0, 1, height);
    for (let y = 0; y < height; y += pitch) context.fillRect(0, Math.round(y), width, 1);
  }
}
