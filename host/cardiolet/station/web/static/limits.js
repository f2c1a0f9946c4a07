// The limits form. The station gives its fields, and judges what is saved.

import { find, findAll, list, make, setText } from "./dom.js";
import { attempt } from "./server.js";

export class Limits {
  #bed = null;
  #form = find("#limits form");
  #edited = new Set();

  constructor() {
    this.#form.oninput = ({ target }) => {
      this.#edited.add(target);
      target.classList.add("edited");
      this.#say("Not saved yet");
    };
    this.#form.onreset = (event) => {
      event.preventDefault();
      this.open(this.#bed);
    };
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.#save();
    };
  }

  offer(fields) {
    list(find(".fields", this.#form), fields, ({ key, title, unit, low, high, choices, meaning }) => {
      const options = choices?.map(([value, text]) => make("option", { value }, text));
      const input = options
        ? make("select", { name: key }, ...options)
        : make("input", { type: "number", name: key, min: low, max: high });
      const range = options ? "" : make("small", {}, `${low} to ${high} ${unit}`);
      return make("label", { title: meaning }, make("span", {}, title), input, range);
    });
  }

  open(bed) {
    this.#bed = bed;
    this.#forget("");
    if (bed) this.update();
  }

  /** What someone has typed stays until it is saved or undone. */
  update() {
    const { settings } = this.#bed.summary;
    const shown = JSON.stringify(settings);
    if (shown === this.#form.dataset.shown) return;
    this.#form.dataset.shown = shown;
    for (const input of findAll("input, select", this.#form)) {
      input.parentElement.hidden = !(input.name in settings);
      if (!this.#edited.has(input)) input.value = settings[input.name] ?? "";
    }
  }

  async #save() {
    const bed = this.#bed;
    const changes = Object.fromEntries([...this.#edited].map(({ name, value }) => [name, value]));
    const reason = await attempt(bed, "limits", changes);
    if (bed !== this.#bed) return;
    if (reason) this.#say(`Not saved: ${reason}`, true);
    else this.#forget("Saved");
  }

  #forget(text) {
    for (const input of this.#edited) input.classList.remove("edited");
    this.#edited.clear();
    if (!text) delete this.#form.dataset.shown;
    this.#say(text);
  }

  #say(text, refused = false) {
    const status = find("[role=status]", this.#form);
    setText(status, text);
    status.classList.toggle("fault", refused);
  }
}
