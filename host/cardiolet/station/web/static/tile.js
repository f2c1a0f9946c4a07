// One bed among many.

import { find, setText, show } from "./dom.js";
import { Scope } from "./scope.js";
import { command } from "./server.js";
import { alarmText, describe } from "./words.js";

export class Tile {
  constructor(bed, onOpen) {
    this.bed = bed;
    this.element = find("#tile").content.firstElementChild.cloneNode(true);
    this.banner = find(".banner", this.element);
    this.banner.classList.add("alarm");
    this.scope = new Scope(find("canvas", this.element), false);
    this.element.onclick = ({ target }) =>
      target === this.banner ? command(bed, "acknowledge") : onOpen(bed);
  }

  update() {
    const { summary } = this.bed;
    const [alarm, ...others] = summary.alarms;
    show(this.element, describe(summary));
    this.element.ariaLabel = summary.name;
    this.element.dataset.priority = alarm?.priority ?? 0;
    this.banner.hidden = !alarm;
    if (!alarm) return;
    this.banner.dataset.state = alarm.state;
    this.banner.title = `${alarm.reason}. Click to acknowledge.`;
    setText(this.banner, alarmText(alarm) + (others.length ? ` +${others.length}` : ""));
  }
}
