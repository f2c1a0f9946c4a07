// An excerpt on paper, with its gain, callipers and a way to print it.

import { Callipers } from "./callipers.js";
import { find, setHidden, setText } from "./dom.js";
import { LEFT, STEP, captionOf, drawSheet } from "./sheet.js";

export class Paper {
  /** Called when someone starts to measure, after which the excerpt had better stay. */
  onMeasure = () => {};
  #figure = find("#paper").content.firstElementChild.cloneNode(true);
  #sheet = find(".sheet", this.#figure);
  #callipers = new Callipers(this.#figure, () => this.onMeasure());
  #excerpt = null;
  #path = "";

  constructor(parent) {
    parent.append(this.#figure);
    find("select", this.#figure).onchange = () => this.#draw();
  }

  /** How many samples fit without scrolling. */
  get room() {
    return Math.floor((this.#figure.parentElement.clientWidth - LEFT - 18) / STEP);
  }

  clear() {
    this.#excerpt = null;
    setHidden(this.#figure, true, find("#detail h2"));
  }

  /** `path` is where the station has what is to be printed. */
  show(excerpt, path) {
    const moved = excerpt.first !== this.#excerpt?.first;
    [this.#excerpt, this.#path] = [excerpt, path];
    this.#figure.hidden = false;
    this.#draw();
    this.#callipers.lay(excerpt, moved);
    if (!moved) return;
    this.#sheet.scrollLeft = LEFT + (excerpt.alarm_at ?? 0) * STEP - 0.85 * this.#sheet.clientWidth;
  }

  #draw() {
    const [excerpt, gain] = [this.#excerpt, Number(find("select", this.#figure).value)];
    setText(find("figcaption", this.#figure), captionOf(excerpt, gain));
    drawSheet(find("canvas", this.#figure), excerpt, gain, 0, excerpt.leads[0]?.length ?? 0);
    find("a", this.#figure).href = `/static/print.html?${new URLSearchParams({ path: this.#path, gain })}`;
  }
}
