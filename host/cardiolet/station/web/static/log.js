// The log of alarms and of what was done, with its filter. An entry's time goes to its trace.

import { find, list, make, setHidden } from "./dom.js";
import { latestOnly } from "./server.js";
import { ORIGINS, dateAndTime, duration, timeOfDay } from "./words.js";

const PAGE = 100;

export class Log {
  #form = find("#log form");
  #body = find("#log tbody");
  #ask = latestOnly();
  #most = PAGE;
  #jump;

  constructor(jump) {
    this.#jump = jump;
    this.#form.onsubmit = (event) => event.preventDefault();
    this.#form.oninput = () => {
      this.#most = PAGE;
      this.show();
    };
    find("#log [name=more]").onclick = () => {
      this.#most += PAGE;
      this.show();
    };
  }

  open(patient) {
    [this.patient, this.#most] = [patient, PAGE];
    this.#form.reset(); // A filter left from another patient would hide this one's alarms.
    this.#ask(null);
    list(this.#body, [], () => []);
  }

  async show() {
    const { show, text, from, to } = Object.fromEntries(new FormData(this.#form));
    const seconds = (local, more) => local && Math.max(0, new Date(local) / 1000 + more);
    const filter = new URLSearchParams({ show, text, from: seconds(from, 0), to: seconds(to, 60) });
    find("a", this.#form).href = `${this.patient.path}/log.csv?${filter}`;
    const entries = await this.#ask(`${this.patient.path}/log?${filter}&most=${this.#most}`);
    if (!entries) return;
    list(this.#body, entries, (entry) => this.#row(entry));
    find("#log .hint").hidden = entries.length > 0;
    setHidden(find("#log [name=more]"), entries.length < this.#most, this.#body);
  }

  refresh() {
    this.show();
  }

  #row({ number, kind, start, stop, sample, title, priority, reason, acknowledged_at, recovered }) {
    const attributes = { class: "link", "data-key": number, title: "See the trace" };
    const when = make("button", attributes, dateAndTime(start));
    when.onclick = () => this.#jump({ sample });
    const open = this.patient.watched ? "still on" : "end not seen";
    const lasted = kind !== "alarm" ? "" : stop ? duration(stop - start) : open;
    const cells = [
      [when],
      [`${"!".repeat(priority)} ${title}`.trim(), recovered ? make("small", {}, ORIGINS[recovered]) : ""],
      [lasted],
      [acknowledged_at ? `✓ ${timeOfDay(acknowledged_at)}` : ""],
      [reason],
    ];
    return make("tr", { "data-priority": priority }, ...cells.map((cell) => make("td", {}, ...cell)));
  }
}
