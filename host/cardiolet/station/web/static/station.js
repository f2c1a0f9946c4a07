// Wires the page together: news from the station goes to the beds, and the beds to what shows them.

import { Detail } from "./detail.js";
import { find, list, make, setText } from "./dom.js";
import { listen } from "./server.js";
import { Signals } from "./signals.js";
import { offerRhythms } from "./simulator.js";
import { Tile } from "./tile.js";
import { Tone } from "./tone.js";
import { alarmAttributes, alarmText, timeOfDay } from "./words.js";

const FRAME_MS = 30;
const LOST = "The station does not answer, so no bed is being watched here. Reconnecting…";
const LOST_PRIORITY = 2;

const tiles = new Map();
const detail = new Detail();
const tone = new Tone();
let lostTone = null; // A priority for as long as the station is away.

function onNews({ version, rhythms, beds, problems }) {
  lostTone = null;
  if (version) begin(beds, rhythms);
  for (const [number, { summary, traces, beats }] of Object.entries(beds)) {
    const { bed } = tiles.get(number);
    if (summary) revise(bed, summary);
    if (traces) bed.signals.add(traces);
    if (beats.length) bed.signals.addBeats(beats);
  }
  showProblem(problems.join(". "));
  attend();
}

function onLost() {
  lostTone ??= Math.max(LOST_PRIORITY, ...summaries().map((summary) => summary.tone));
  for (const { bed } of tiles.values()) {
    revise(bed, { ...bed.summary, state: "silent", numbers: { st_uv: [] } });
  }
  showProblem(lostTone ? `${LOST} Click here to silence this.` : LOST);
  attend();
}

function begin(beds, rhythms) {
  const chosen = detail.bed?.number;
  offerRhythms(rhythms);
  tiles.clear();
  for (const [number, { summary }] of Object.entries(beds)) {
    const bed = { number, summary, signals: new Signals(summary.leads.length) };
    tiles.set(number, new Tile(bed, choose));
  }
  find("#tiles").replaceChildren(...[...tiles.values()].map((tile) => tile.element));
  find("#tiles").hidden = find("#close").hidden = tiles.size === 1;
  choose(tiles.get(tiles.size === 1 ? "1" : (chosen ?? location.hash.slice(1)))?.bed ?? null);
}

function revise(bed, summary) {
  const { leads, patient } = bed.summary;
  if (summary.leads.length !== leads.length || summary.patient !== patient) {
    bed.signals = new Signals(summary.leads.length);
  }
  bed.summary = summary;
  tiles.get(bed.number).update();
  if (bed === detail.bed) detail.update();
}

function choose(bed) {
  detail.open(bed);
  history.replaceState(null, "", bed ? `#${bed.number}` : "/");
  for (const tile of tiles.values()) tile.element.ariaCurrent = tile.bed === bed;
  arrange();
}

/** As few columns as keep every bed in view and its tile no taller than is useful. */
function arrange() {
  const grid = find("#tiles");
  const rows = Math.max(1, Math.floor(grid.clientHeight / 102));
  const wanted = Math.max(Math.ceil(tiles.size / rows), tiles.size > 4 && !detail.bed ? 2 : 1);
  const most = Math.max(1, Math.floor(grid.clientWidth / 235));
  grid.style.setProperty("--columns", Math.min(wanted, most));
}

const summaries = () => [...tiles.values()].map(({ bed }) => bed.summary);

function showProblem(text) {
  setText(find("#problem"), text);
  find("#problem").hidden = !text;
}

/** The top bar and the sound. Called from messages, since a hidden tab's timers are slowed. */
function attend() {
  const calls = [...tiles.values()].flatMap(({ bed: { number, summary } }) => {
    const alarm = summary.alarms.find(({ state }) => state !== "acknowledged");
    return alarm ? [{ number, name: summary.name, ...alarm, reason: "" }] : [];
  });
  calls.sort((a, b) => b.priority - a.priority);
  list(find("#alerts"), tiles.size > 1 ? calls : [], (call) => {
    const button = make("button", alarmAttributes(call), `${call.name} ${alarmText(call)}`);
    button.onclick = () => choose(tiles.get(call.number).bed);
    return button;
  });
  const title = calls.length ? `${calls[0].name} ${alarmText(calls[0])}` : "Cardiolet";
  if (document.title !== title) document.title = title;
  tone.sound(lostTone ?? Math.max(0, ...summaries().map((summary) => summary.tone)));
  setText(find("#sound"), tone.allowed ? "Test sound" : "Sound is off: click to turn it on");
  find("#sound").classList.toggle("warning", !tone.allowed);
  setText(find("#clock"), timeOfDay(Date.now() / 1000));
}

function animate(earlier, now) {
  const due = now - earlier >= FRAME_MS;
  requestAnimationFrame((next) => animate(due ? now : earlier, next));
  if (!due) return;
  for (const { bed, scope } of tiles.values()) {
    bed.signals.advance((now - earlier) / 1000);
    scope.draw(bed);
  }
  if (detail.bed) detail.scope.draw(detail.bed);
}

find("#close").onclick = () => choose(null);
find("#sound").onclick = () => tone.allow().then(() => tone.test());
find("#problem").onclick = () => (lostTone &&= 0);
for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => tone.allow());
new ResizeObserver(arrange).observe(find("#tiles"));
setInterval(attend, 500);
listen(onNews, onLost);
animate(0, 0);
