// The alarm strips: a list, and the chosen one on paper.

import { find, list, make } from "./dom.js";
import { Paper } from "./paper.js";
import { latestOnly } from "./server.js";
import { dateAndTime } from "./words.js";

const PAGE = 60;

export class Strips {
  #list = find("#strips ul");
  #paper = new Paper(find("#strips"));
  #askList = latestOnly();
  #askStrip = latestOnly();
  #strip = null;
  #chosen = null; // Or else the latest.
  #most = PAGE;

  constructor(jump) {
    const button = make("button", {}, "In full disclosure");
    button.onclick = () => jump({ sample: this.#strip.sample });
    find("#strips output").before(button);
    this.#paper.onMeasure = () => (this.#chosen = this.#strip.number);
  }

  open(patient) {
    [this.patient, this.#chosen, this.#most] = [patient, null, PAGE];
    this.#askList(null);
    this.#askStrip(null);
    list(this.#list, [], () => []);
    this.#paper.clear();
  }

  async show() {
    const headings = await this.#askList(`${this.patient.path}/strips?most=${this.#most}`);
    if (!headings) return;
    const number = this.#chosen ?? headings[0]?.number;
    const items = headings.map((heading) => ({ ...heading, current: heading.number === number }));
    list(this.#list, headings.length < this.#most ? items : [...items, {}], (item) => this.#item(item));
    const path = number && `${this.patient.path}/strips/${number}`;
    const strip = await this.#askStrip(path);
    if (!strip) return;
    this.#strip = strip;
    this.#paper.show(strip, path);
  }

  refresh() {
    this.show();
  }

  #item({ number, priority, current, time, title }) {
    const attributes = { "data-key": number ?? "more", "data-priority": priority, "aria-current": Boolean(current) };
    const words = number ? [make("time", {}, dateAndTime(time)), title] : ["Earlier strips"];
    const button = make("button", attributes, ...words);
    button.onclick = () => {
      if (number) this.#chosen = number;
      else this.#most += PAGE;
      this.show();
    };
    return make("li", {}, button);
  }
}
