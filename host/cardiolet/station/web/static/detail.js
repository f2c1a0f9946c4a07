// The chosen bed: every lead, its alarms and controls, its history, and the board's own screen.

import { find, findAll, list, make, setText, show } from "./dom.js";
import { Scope } from "./scope.js";
import { command, get, getJson } from "./server.js";
import { showSimulator, wireSimulator } from "./simulator.js";
import { showStrips } from "./strips.js";
import { showTrends } from "./trends.js";
import { alarmAttributes, alarmText, describe, millivolts, minutes, timeOfDay, whole } from "./words.js";

const REVIEW_MS = 2000;
const SCREEN_MS = 80;
const REVIEWS = { trends: showTrends, strips: showStrips, log: showLog };

export class Detail {
  bed = null;
  element = find("#detail");
  scope = new Scope(find("#scope"), true);
  #tab = "trends";
  #forms = "";
  #screenVersion = "";

  constructor() {
    const order = (name, ...values) => command(this.bed, name, ...values);
    find("#acknowledge").onclick = () => order("acknowledge");
    find("#pause").onclick = () => order("pause_audio", !this.bed.summary.audio_pause_s);
    find("#relearn").onclick = () => order("relearn");
    find("#admit").onclick = () => find("#admission").showModal();
    find("#admission form").onsubmit = ({ target, submitter }) => {
      if (submitter.value) order("new_patient", target.patient.value);
      target.reset();
    };
    find("#limits").onchange = async ({ target }) => {
      const before = this.bed.summary.settings[target.name];
      if (!(await order("set", target.name, target.value))) target.value = before;
    };
    for (const key of findAll("#board button")) key.onclick = () => order("key", key.value);
    for (const tab of findAll("[role=tab]")) {
      tab.onclick = () => this.#turnTo(tab.getAttribute("aria-controls"));
    }
    find("#trends").onchange = () => this.#review();
    wireSimulator(() => this.bed);
    new ResizeObserver(() => this.#review()).observe(find("#review"));
    setInterval(() => this.#review(), REVIEW_MS);
    this.#mirrorScreen();
  }

  open(bed) {
    this.bed = bed;
    this.element.hidden = !bed;
    if (!bed) return;
    this.#forms = this.#screenVersion = "";
    for (const canvas of findAll("#lower canvas")) canvas.getContext("2d").reset();
    find("#strips figure").hidden = true;
    for (const selector of ["#strips ul", "#log tbody"]) list(find(selector), [], () => []);
    this.update();
    this.#turnTo(this.#tab === "simulator" && !bed.summary.simulator ? "trends" : this.#tab);
  }

  update() {
    const { summary } = this.bed;
    const { alarms, numbers, leads, audio_pause_s } = summary;
    show(this.element, describe(summary));
    list(find("#alarms"), alarms, (alarm) => {
      const reason = alarm.state === "latched" ? `ended: ${alarm.reason}` : alarm.reason;
      const attributes = { ...alarmAttributes(alarm), title: `${alarm.title}: ${reason}` };
      return make("li", attributes, alarmText(alarm), make("span", {}, reason));
    });
    const pair = ([name, value]) => [make("span", {}, name), make("b", {}, value)];
    list(find("#levels"), leads.map((name, lead) => [name, millivolts(numbers.st_uv[lead])]), pair);
    const intervals = ["PR", "QRS", "QT", "QTc"];
    list(find("#intervals"), intervals.map((n) => [n, whole(numbers[`${n.toLowerCase()}_ms`])]), pair);
    setText(find("#pause"), audio_pause_s ? `Audio paused ${minutes(audio_pause_s)}` : "Pause audio");
    find("#pause").classList.toggle("warning", audio_pause_s > 0);
    find("#board").hidden = !summary.screen;
    find("[aria-controls=simulator]").hidden = !summary.simulator;
    this.#fillForms(summary);
  }

  /** Only when their values have changed, so that nobody's typing or dragging is undone. */
  #fillForms({ settings, simulator, leads }) {
    const forms = JSON.stringify([settings, simulator, leads]);
    if (forms === this.#forms) return;
    for (const input of findAll("#limits input")) {
      if (input !== document.activeElement || !this.#forms) input.value = settings[input.name] ?? "";
    }
    if (simulator) showSimulator(simulator, leads);
    this.#forms = forms;
  }

  #turnTo(name) {
    this.#tab = name;
    for (const tab of findAll("[role=tab]")) {
      tab.ariaSelected = tab.getAttribute("aria-controls") === name;
    }
    for (const panel of findAll("[role=tabpanel]")) panel.hidden = panel.id !== name;
    this.#review();
  }

  #review() {
    const [bed, tab] = [this.bed, this.#tab];
    if (bed && !document.hidden) REVIEWS[tab]?.(bed, () => bed === this.bed && tab === this.#tab);
  }

  async #mirrorScreen() {
    const { bed } = this;
    try {
      if (!bed?.summary.screen || document.hidden) return;
      const response = await get(bed, `screen?unless=${this.#screenVersion}`);
      const picture = response && (await createImageBitmap(await response.blob()));
      if (!picture || bed !== this.bed) return;
      this.#screenVersion = response.headers.get("Screen-Version");
      find("#board canvas").getContext("2d").drawImage(picture, 0, 0);
      picture.close();
    } finally {
      setTimeout(() => this.#mirrorScreen(), SCREEN_MS);
    }
  }
}

async function showLog(bed, isCurrent) {
  const alarms = await getJson(bed, "log");
  if (!alarms || !isCurrent()) return;
  list(find("#log tbody"), alarms, ({ start, stop, title, priority, reason }) => {
    const cells = [timeOfDay(start), title, stop ? minutes(stop - start) : "still on", reason];
    return make("tr", { "data-priority": priority }, ...cells.map((cell) => make("td", {}, cell)));
  });
}
