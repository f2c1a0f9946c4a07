// Full disclosure: five minutes of one lead at a glance, and the chosen seconds of all on paper.

import { find, findAll } from "./dom.js";
import { drawOverview, lineFor, sampleInOverview } from "./overview.js";
import { Paper } from "./paper.js";
import { latestOnly } from "./server.js";
import { SAMPLE_HZ } from "./signals.js";
import { dateAndTime } from "./words.js";

const PAGE_SAMPLES = 300 * SAMPLE_HZ;
const PRINTED_SECONDS = 10;
const BEFORE = 0.75; // Of the paper, when it goes to an alarm: the cause comes first.

export class Disclosure {
  #paper = new Paper(find("#disclosure"));
  #canvas = find("#disclosure .overview");
  #slider = find("#disclosure [type=range]");
  #time = find("#disclosure [name=time]");
  #askTrace = latestOnly();
  #askOverview = latestOnly();
  #place = null; // A sample or a time, and the share of the paper before it. Or else the latest.
  #trace = null;
  #overview = null;

  constructor() {
    const go = (place) => {
      this.#place = place;
      this.show();
    };
    for (const button of findAll("#disclosure :is([data-pages], [data-widths])")) {
      const { pages = 0, widths = 0 } = button.dataset;
      button.onclick = () => {
        const moving = this.#place?.share === 0 ? this.#place.sample : undefined;
        const step = pages * PAGE_SAMPLES + Math.round(widths * 0.8 * this.#paper.room);
        if (this.#trace) go({ sample: (moving ?? this.#trace.first) + step, share: 0 });
      };
    }
    find("#disclosure [name=latest]").onclick = () => go(null);
    find("#disclosure form").onsubmit = (event) => {
      event.preventDefault();
      go({ time: Math.max(1, new Date(this.#time.value) / 1000), share: 0 });
    };
    this.#slider.oninput = () => go({ sample: Number(this.#slider.value), share: 0 });
    this.#canvas.onclick = (event) => {
      if (this.#overview) go({ sample: sampleInOverview(this.#canvas, this.#overview, event), share: 0.5 });
    };
    this.#paper.onMeasure = () => {
      if (this.#place) return;
      this.#place = { sample: this.#trace.first, share: 0 };
      this.#askTrace(null);
    };
  }

  open(patient) {
    this.patient = patient;
    this.#place = this.#trace = this.#overview = null;
    this.#askTrace(null);
    this.#askOverview(null);
    this.#paper.clear();
    this.#canvas.getContext("2d").reset();
  }

  goTo(place) {
    this.#place = { ...place, share: BEFORE };
  }

  async show() {
    const { path } = this.patient;
    const seconds = Math.max(1, Math.min(60, this.#paper.room / SAMPLE_HZ));
    const { share = 0, ...where } = this.#place ?? {};
    const query = new URLSearchParams({ ...where, seconds, before: share * seconds });
    const trace = await this.#askTrace(`${path}/trace?${query}`);
    if (!trace) return;
    this.#trace = trace;
    this.#place &&= { sample: trace.first, share: 0 };
    const printed = Math.max(PRINTED_SECONDS, Math.ceil(seconds));
    this.#paper.show(trace, `${path}/trace?sample=${trace.first}&seconds=${printed}`);
    this.#showPlace(trace);

    const [first, stop] = [trace.first, trace.first + Math.round(seconds * SAMPLE_HZ)];
    const sample = this.#place ? Math.round((first + stop) / 2) : stop - 1;
    const line = lineFor(sample, this.#place ? this.#overview : null, this.#place ? 2 : 4);
    const overview = await this.#askOverview(`${path}/overview?sample=${sample}&line=${line}`);
    if (!overview) return;
    this.#overview = overview;
    drawOverview(this.#canvas, overview, first, stop);
  }

  refresh() {
    if (this.patient.watched && !this.#place) this.show();
  }

  #showPlace({ first, begins, earliest, latest }) {
    Object.assign(this.#slider, { min: earliest, max: latest, ariaValueText: dateAndTime(begins) });
    if (!this.#slider.matches(":active")) this.#slider.value = first;
    if (!this.#time.form.contains(document.activeElement)) {
      this.#time.value = dateAndTime(begins).replace(" ", "T");
    }
    find("#disclosure [name=latest]").ariaPressed = !this.#place;
  }
}
