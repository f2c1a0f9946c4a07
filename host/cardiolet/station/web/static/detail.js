// The chosen bed: every lead, its alarms and controls. A patient who has left has only a history.

import { Board } from "./board.js";
import { find, list, make, setText, show } from "./dom.js";
import { Limits } from "./limits.js";
import { statusOf } from "./patients.js";
import { Review } from "./review.js";
import { Scope } from "./scope.js";
import { command } from "./server.js";
import { showSimulator, wireSimulator } from "./simulator.js";
import { alarmAttributes, alarmText, describe, duration, millivolts, whole } from "./words.js";

export class Detail {
  bed = null;
  element = find("#detail");
  scope = new Scope(find("#scope"), true);
  limits = new Limits();
  #review = new Review();
  #board = new Board();
  #stay = null;
  #knobs = "";

  constructor() {
    const order = (name, ...values) => command(this.bed, name, ...values);
    find("#acknowledge").onclick = () => order("acknowledge");
    find("#pause").onclick = () => order("pause_audio", !this.bed.summary.audio_pause_s);
    find("#relearn").onclick = () => order("relearn");
    wireSimulator(() => this.bed);
  }

  open(bed, stay) {
    this.bed = bed;
    [this.#stay, this.#knobs] = [null, ""];
    this.element.hidden = !bed && !stay;
    this.element.classList.toggle("past", Boolean(stay));
    this.#board.open(bed);
    this.limits.open(bed);
    if (bed) return this.update();
    if (stay) {
      const source = `${statusOf(stay)} · was in ${stay.name}`;
      show(this.element, { name: "History", patient: stay.patient || "No ID", source });
    }
    this.#review.offer({ limits: false, simulator: false });
    this.#review.open(stay && { path: `/stays/${stay.number}`, leads: stay.leads });
  }

  update() {
    const { summary } = this.bed;
    const { alarms, numbers, leads, audio_pause_s, simulator } = summary;
    show(this.element, describe(summary));
    list(find("#alarms"), alarms, (alarm) => {
      const attributes = { ...alarmAttributes(alarm), title: `${alarm.title}: ${alarm.reason}` };
      return make("li", attributes, alarmText(alarm, alarm.title), make("span", {}, alarm.reason));
    });
    const pair = ([name, value]) => [make("span", {}, name), make("b", {}, value)];
    list(find("#levels"), leads.map((name, lead) => [name, millivolts(numbers.st_uv[lead])]), pair);
    const intervals = ["PR", "QRS", "QT", "QTc"];
    list(find("#intervals"), intervals.map((n) => [n, whole(numbers[`${n.toLowerCase()}_ms`])]), pair);
    setText(find("#pause"), audio_pause_s ? `Audio paused ${duration(audio_pause_s)}` : "Pause audio");
    find("#pause").classList.toggle("warning", audio_pause_s > 0);
    this.#board.update();
    this.limits.update();

    const knobs = JSON.stringify([simulator, leads]); // Only on a change, or dragging is undone.
    if (simulator && knobs !== this.#knobs) showSimulator(simulator, leads);
    this.#knobs = knobs;

    const stay = JSON.stringify([summary.stay, leads]);
    if (stay === this.#stay) return;
    this.#stay = stay;
    this.#review.offer({ limits: true, simulator: Boolean(simulator) });
    this.#review.open({ path: `/stays/${summary.stay}`, leads, watched: true });
  }
}
