// The dialog that discharges a bed's patient and admits the next.

import { find, make, setText } from "./dom.js";
import { attempt } from "./server.js";

export class Admission {
  longestId = Infinity;
  #dialog = find("#admission");
  #fields = find("#admission form").elements;
  #bed = null;

  constructor() {
    const { patient, anyway, cancel } = this.#fields;
    patient.oninput = () => this.#say(this.#excess());
    cancel.onclick = () => this.#dialog.close();
    anyway.onclick = () => this.#admit("");
    this.#dialog.onclose = () => (patient.value = "");
    find("#admission form").onsubmit = (event) => {
      event.preventDefault();
      if (this.#excess()) return patient.focus();
      if (this.#id) return this.#admit(this.#id);
      this.#say("There is no ID. Discharge the present patient all the same?", true);
      cancel.focus();
    };
  }

  open(bed) {
    this.#bed = bed;
    const { name, patient } = bed.summary;
    setText(find("h2", this.#dialog), `New patient in ${name}`);
    find(".consequence", this.#dialog).replaceChildren(
      "This discharges ",
      patient ? make("bdi", {}, patient) : "the present patient",
      ", whose history stays under Patients. The monitor forgets what it has learnt, and its alarms end.",
    );
    this.#fields.patient.value = "";
    this.#say("");
    this.#dialog.showModal();
  }

  get #id() {
    return this.#fields.patient.value.trim();
  }

  #excess() {
    const { length } = [...this.#id];
    return length > this.longestId ? `An ID has at most ${this.longestId} characters. This has ${length}.` : "";
  }

  #say(text, asking = false) {
    setText(find(".fault", this.#dialog), text);
    this.#fields.patient.ariaInvalid = Boolean(text) && !asking;
    this.#fields.anyway.hidden = !asking;
    this.#fields.admit.hidden = asking;
  }

  async #admit(id) {
    const bed = this.#bed;
    if (!bed) return; // A second click, while the first is under way.
    this.#bed = null;
    const reason = await attempt(bed, "commands/new_patient", [id]);
    if (!reason) return this.#dialog.close();
    this.#bed ??= bed;
    this.#say(`Not done: ${reason}`);
    this.#fields.patient.focus();
  }
}
