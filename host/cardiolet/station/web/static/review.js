// The tabs under the traces. Each view of the history has `open(patient)`, `show()` and `refresh()`.

import { Disclosure } from "./disclosure.js";
import { find, findAll } from "./dom.js";
import { Log } from "./log.js";
import { Report } from "./report.js";
import { Strips } from "./strips.js";
import { Trends } from "./trends.js";

const REFRESH_MS = 2000;
const tabOf = (name) => find(`#tabs [aria-controls=${name}]`);

export class Review {
  #patient = null;
  #name = "trends";
  #views;

  constructor() {
    const jump = (place) => {
      this.#views.disclosure.goTo(place);
      this.#turnTo("disclosure");
      tabOf("disclosure").focus();
    };
    this.#views = {
      trends: new Trends(jump),
      strips: new Strips(jump),
      disclosure: new Disclosure(),
      log: new Log(jump),
      report: new Report(),
    };
    for (const tab of findAll("[role=tab]")) {
      tab.onclick = () => this.#turnTo(tab.getAttribute("aria-controls"));
    }
    find("#tabs").onkeydown = moveAmongTabs;
    new ResizeObserver(() => this.#view?.show()).observe(find("#review"));
    setInterval(() => document.hidden || this.#view?.refresh(), REFRESH_MS);
  }

  /** Whether each of these tabs applies. */
  offer(tabs) {
    for (const [name, offered] of Object.entries(tabs)) tabOf(name).hidden = !offered;
  }

  /** Nothing of the last patient stays on show. */
  open(patient) {
    this.#patient = patient;
    if (!patient) return;
    for (const view of Object.values(this.#views)) view.open(patient);
    this.#turnTo(tabOf(this.#name).hidden ? "trends" : this.#name);
  }

  get #view() {
    return this.#patient && this.#views[this.#name];
  }

  #turnTo(name) {
    this.#name = find("#detail").dataset.tab = name;
    for (const tab of findAll("[role=tab]")) {
      tab.ariaSelected = tab === tabOf(name);
      tab.tabIndex = tab === tabOf(name) ? 0 : -1;
    }
    const focused = document.activeElement.closest("[role=tabpanel], #board");
    for (const panel of findAll("[role=tabpanel]")) panel.hidden = panel.id !== name;
    if (focused && !focused.checkVisibility()) tabOf(name).focus();
    this.#view?.show();
  }
}

function moveAmongTabs(event) {
  const tabs = findAll("[role=tab]:not([hidden])");
  const at = tabs.indexOf(event.target);
  const to = { ArrowLeft: at - 1, ArrowRight: (at + 1) % tabs.length, Home: 0, End: -1 }[event.key];
  if (to === undefined) return;
  event.preventDefault();
  tabs.at(to).focus();
  tabs.at(to).click();
}
