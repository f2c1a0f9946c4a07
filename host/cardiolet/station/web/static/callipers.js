// Two legs on the paper: drag across it, drag a leg, or move one with the arrow keys.

import { find, findAll, setHidden } from "./dom.js";
import { LEFT, STEP } from "./sheet.js";
import { SAMPLE_HZ } from "./signals.js";
import { millivolts } from "./words.js";

const KEY_STEPS = { ArrowLeft: -1, ArrowRight: 1, PageUp: -36, PageDown: 36 };
const milliseconds = (samples) => Math.round((1000 * samples) / SAMPLE_HZ);

export class Callipers {
  #excerpt = null;
  #places = null; // In samples.

  constructor(figure, onMeasure) {
    Object.assign(this, { figure, onMeasure, canvas: find("canvas", figure), legs: findAll(".leg", figure) });
    this.button = find("[name=callipers]", figure);
    this.button.onclick = () => this.#set(this.#places ? null : this.#firstInterval());
    this.canvas.onpointerdown = (event) => {
      if (event.button || event.pointerType === "touch") return; // A finger scrolls the paper.
      this.#set([this.#sampleAt(event), this.#sampleAt(event)]);
      this.#drag(event, 1);
    };
    this.legs.forEach((leg, index) => {
      leg.onpointerdown = (event) => this.#drag(event, index);
      leg.onkeydown = (event) => {
        if (!(event.key in KEY_STEPS)) return;
        event.preventDefault();
        const step = KEY_STEPS[event.key] * (event.shiftKey ? 9 : 1);
        this.#set(this.#places.with(index, this.#places[index] + step));
        leg.scrollIntoView({ block: "nearest", inline: "nearest" });
      };
    });
  }

  lay(excerpt, afresh) {
    this.#excerpt = excerpt;
    this.#set(afresh ? null : this.#places);
  }

  #firstInterval() {
    const start = Math.round(this.canvas.parentElement.scrollLeft / STEP);
    const [first = start + 36, second = first + SAMPLE_HZ] = this.#excerpt.beats
      .map(([n]) => n)
      .filter((n) => n >= start);
    return [first, second];
  }

  #sampleAt({ clientX }) {
    return Math.round((clientX - this.canvas.getBoundingClientRect().left - LEFT) / STEP);
  }

  #drag({ target, pointerId }, index) {
    target.setPointerCapture(pointerId);
    target.onpointermove = (event) => this.#places && this.#set(this.#places.with(index, this.#sampleAt(event)));
    target.onlostpointercapture = () => (target.onpointermove = null);
  }

  #set(places) {
    const last = (this.#excerpt.leads[0]?.length ?? 1) - 1;
    this.#places = places?.map((n) => Math.max(0, Math.min(last, n))) ?? null;
    this.button.ariaPressed = Boolean(places);
    this.legs.forEach((leg, index) => {
      setHidden(leg, !places, this.button);
      if (!places) return;
      const n = this.#places[index];
      Object.assign(leg.style, { left: `${LEFT + n * STEP}px`, height: this.canvas.style.height });
      Object.assign(leg, { ariaValueNow: milliseconds(n), ariaValueMax: milliseconds(last) });
    });
    const [output, reading] = [find("output", this.figure), places ? this.#reading() : ""];
    if (output.value !== reading) output.value = reading;
    if (places) this.onMeasure();
  }

  /** The interval, the rate that it stands for, and how far each lead rises across it. */
  #reading() {
    const [from, to] = this.#places.toSorted((a, b) => a - b);
    const rate = to - from >= 54 ? [`${Math.round((60 * SAMPLE_HZ) / (to - from))} bpm`] : [];
    const rises = this.#excerpt.leads.flatMap((uv, lead) =>
      uv[from] === null || uv[to] === null ? [] : `${this.#excerpt.names[lead]} ${millivolts(uv[to] - uv[from])} mV`,
    );
    return [`${milliseconds(to - from)} ms`, ...rate, ...rises].join(" · ");
  }
}
