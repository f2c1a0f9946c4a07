// Wires the page together: news from the station goes to the beds, and the beds to what shows them.

import { Admission } from "./admission.js";
import { Detail } from "./detail.js";
import { find, list, make, setHidden, setText } from "./dom.js";
import { wirePatients } from "./patients.js";
import { listen } from "./server.js";
import { Signals } from "./signals.js";
import { offerRhythms } from "./simulator.js";
import { Tile } from "./tile.js";
import { Tone } from "./tone.js";
import { alarmAttributes, alarmText, isUnheeded, timeOfDay } from "./words.js";

const FRAME_MS = 30;
const LOST = "The station does not answer, so no bed is being watched here. Reconnecting…";
const LOST_PRIORITY = 2;
const HIGH = 3;
const ALERT_PIXELS = 330;

const tiles = new Map();
const detail = new Detail();
const admission = new Admission();
const tone = new Tone();
let lostTone = null; // A priority for as long as the station is away.

function onNews(news) {
  lostTone = null;
  if (news.version) begin(news);
  for (const [number, { summary, traces, beats }] of Object.entries(news.beds)) {
    const { bed } = tiles.get(number);
    if (summary) revise(bed, summary);
    if (traces) bed.signals.add(traces);
    if (beats.length) bed.signals.addBeats(beats);
  }
  showProblem(news.problems.join(". "));
  attend();
}

function onLost() {
  lostTone ??= Math.max(LOST_PRIORITY, ...summaries().map((summary) => summary.tone));
  for (const { bed } of tiles.values()) {
    revise(bed, { ...bed.summary, state: "silent", numbers: { st_uv: [] } });
  }
  showProblem(LOST);
  attend();
}

/** A station that comes back with the same beds finds the page, and its focus, as they were. */
function begin({ beds, rhythms, limits, tones, longest_id }) {
  offerRhythms(rhythms);
  detail.limits.offer(limits);
  tone.tones = tones;
  admission.longestId = longest_id;
  const same = tiles.size && String(Object.keys(beds)) === String([...tiles.keys()]);
  if (!same) tiles.clear();
  for (const [number, { summary }] of Object.entries(beds)) {
    if (!same) tiles.set(number, new Tile({ number, summary }, choose));
    tiles.get(number).bed.signals = new Signals(summary.leads.length);
  }
  if (same) return;
  find("#tiles").replaceChildren(...[...tiles.values()].map((tile) => tile.element));
  find("#tiles").hidden = tiles.size === 1;
  show(tiles.get(tiles.size === 1 ? "1" : location.hash.slice(1))?.bed ?? null);
}

function revise(bed, summary) {
  const { leads, stay } = bed.summary;
  if (summary.leads.length !== leads.length || summary.stay !== stay) {
    bed.signals = new Signals(summary.leads.length);
  }
  bed.summary = summary;
  tiles.get(bed.number).update();
  if (bed === detail.bed) detail.update();
}

/** A bed, or with `stay` a patient who is in none. */
function show(bed, stay = null) {
  detail.open(bed, stay);
  history.replaceState(null, "", bed ? `#${bed.number}` : "/");
  for (const tile of tiles.values()) tile.element.ariaCurrent = tile.bed === bed;
  find("#close").hidden = tiles.size === 1 && !stay;
  arrange();
}

function choose(bed, stay) {
  show(bed, stay);
  find("#detail h2").focus();
}

function close() {
  if (tiles.size === 1) return choose(tiles.get("1").bed);
  const opener = tiles.get(detail.bed?.number)?.opener ?? find("#find");
  show(null);
  opener.focus();
}

/** As few columns as keep every bed in view and its tile no taller than is useful. */
function arrange() {
  const grid = find("#tiles");
  const rows = Math.max(1, Math.floor(grid.clientHeight / 102));
  const wanted = Math.max(Math.ceil(tiles.size / rows), tiles.size > 4 && detail.element.hidden ? 2 : 1);
  const most = Math.max(1, Math.floor(grid.clientWidth / 235));
  grid.style.setProperty("--columns", Math.min(wanted, most));
}

const summaries = () => [...tiles.values()].map(({ bed }) => bed.summary);

function showProblem(text) {
  setText(find("#problem span"), text);
  setHidden(find("#problem button"), !lostTone, find("#sound"));
  find("#problem").hidden = !text;
}

/** A bed's most urgent alarm, if it is a high one or if any still waits for someone. */
function callOf({ number, summary: { name, alarms } }) {
  const [first] = alarms.filter(({ state }) => state !== "message").sort((a, b) => b.priority - a.priority);
  if (!alarms.some(isUnheeded) && first?.priority !== HIGH) return [];
  const { priority, state } = first;
  return [{ number, priority, state, text: `${name} ${alarmText(first, first.title)}` }];
}

/** The top bar and the sound. Called from messages, since a hidden tab's timers are slowed. */
function attend() {
  const calls = [...tiles.values()].flatMap(({ bed }) => callOf(bed));
  const order = ({ priority, state }) => 3 * priority + ["latched", "acknowledged", "active"].indexOf(state);
  calls.sort((a, b) => order(b) - order(a));
  showAlerts(tiles.size > 1 || !detail.bed ? calls : []);
  const title = calls[0]?.text ?? "Cardiolet";
  if (document.title !== title) document.title = title;
  tone.sound(lostTone ?? Math.max(0, ...summaries().map((summary) => summary.tone)));
  setText(find("#sound"), tone.allowed ? "Test sound" : "Sound is off: click to turn it on");
  find("#sound").classList.toggle("warning", !tone.allowed);
  setText(find("#clock"), timeOfDay(Date.now() / 1000));
}

function showAlerts(calls) {
  const room = Math.max(1, Math.floor((find("#alerts").clientWidth - 30) / ALERT_PIXELS));
  const items = calls.length > room ? [...calls.slice(0, room), calls.length - room] : calls;
  const build = (call) => {
    if (!call.text) return make("span", { title: "More beds with alarms" }, `+${call}`);
    const button = make("button", { ...alarmAttributes(call), "data-key": call.number }, call.text);
    button.onclick = () => choose(tiles.get(call.number).bed);
    return button;
  };
  list(find("#alerts"), items, build, find("#find"));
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

find("#close").onclick = close;
find("#admit").onclick = () => admission.open(detail.bed);
find("#sound").onclick = () => tone.allow().then(() => tone.test());
find("#problem button").onclick = () => {
  lostTone &&= 0;
  showProblem(LOST);
};
wirePatients((stay) => (stay.bed ? choose(tiles.get(stay.bed).bed) : choose(null, stay)));
for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => tone.allow());
new ResizeObserver(arrange).observe(find("#tiles"));
setInterval(attend, 500);
listen(onNews, onLost);
animate(0, 0);
