// A simulated board's own screen and keys.

import { find, findAll } from "./dom.js";
import { command, get } from "./server.js";

const SCREEN_MS = 80;
const RENEW_MS = 400; // The board lets go of a key by itself after a second.

export class Board {
  #bed = null;
  #element = find("#board");
  #context = find("#board canvas").getContext("2d");
  #version = "";
  #held = null;
  #sent = Promise.resolve();

  constructor() {
    const presses = ({ key }) => key === " " || key === "Enter";
    for (const key of findAll("#board button")) {
      key.onpointerdown = ({ button }) => button === 0 && this.#press(key.value);
      key.onkeydown = (event) => {
        if (!presses(event)) return;
        event.preventDefault();
        if (!event.repeat) this.#press(key.value);
      };
      key.onkeyup = (event) => {
        if (!presses(event)) return;
        event.preventDefault();
        this.#release();
      };
      key.onpointerup = key.onpointerleave = key.onpointercancel = () => this.#release();
      key.onblur = () => this.#held?.name === key.value && this.#release();
      key.oncontextmenu = (event) => event.preventDefault(); // A long touch is a held key.
      key.onclick = ({ detail }) => detail || command(this.#bed, "key", key.value); // Assistive tools.
    }
    this.#mirror();
  }

  open(bed) {
    this.#release();
    [this.#bed, this.#version] = [bed, ""];
    this.#context.reset();
    this.#element.hidden = !bed?.summary.screen;
  }

  update() {
    const { screen, state } = this.#bed.summary;
    this.#element.hidden = !screen;
    this.#element.classList.toggle("stale", state !== "live");
  }

  /** The board itself decides which keys repeat, and how fast. */
  #press(name) {
    this.#release();
    const bed = this.#bed;
    this.#held = { bed, name, timer: setInterval(() => this.#send(bed, name), RENEW_MS) };
    this.#send(bed, name);
  }

  #release() {
    if (!this.#held) return;
    clearInterval(this.#held.timer);
    this.#send(this.#held.bed, "");
    this.#held = null;
  }

  /** One at a time, so that letting go never overtakes pressing. */
  #send(bed, name) {
    this.#sent = this.#sent.then(() => command(bed, "hold", name));
  }

  async #mirror() {
    const bed = this.#bed;
    try {
      if (bed?.summary.state !== "live" || document.hidden || !this.#element.checkVisibility()) return;
      const response = await get(`/beds/${bed.number}/screen?unless=${this.#version}`);
      const picture = response && (await response.blob().then(createImageBitmap).catch(() => null));
      if (!picture || bed !== this.#bed) return;
      this.#version = response.headers.get("Screen-Version");
      this.#context.drawImage(picture, 0, 0);
      picture.close();
    } finally {
      setTimeout(() => this.#mirror(), SCREEN_MS);
    }
  }
}
