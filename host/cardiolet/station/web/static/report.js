// Has the station make a patient's report, which for a long stay takes a while.

import { find, findAll, make, setText } from "./dom.js";
import { reasonFor } from "./server.js";

export class Report {
  #status = find("#report [role=status]");
  #busy = false;

  constructor() {
    for (const button of findAll("#report button")) button.onclick = () => this.#download(button.value);
  }

  open(patient) {
    this.patient = patient;
    setText(this.#status, "");
  }

  show() {}

  refresh() {}

  async #download(format) {
    if (this.#busy) return setText(this.#status, "A report is still being made…");
    const { patient } = this;
    const say = (text) => patient === this.patient && setText(this.#status, text);
    this.#busy = true;
    say("Making the report…");
    const response = await fetch(`${patient.path}/report.${format}`).catch(() => null);
    this.#busy = false;
    if (!response?.ok) return say(`Not done: ${await reasonFor(response)}`);
    const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
    const href = URL.createObjectURL(await response.blob());
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    say(`Downloaded ${name}`);
  }
}
