// One bed among many. Its banner is for reading: acknowledging has a button of its own.

import { find, setHidden, setText, show } from "./dom.js";
import { Scope } from "./scope.js";
import { command } from "./server.js";
import { alarmText, describe, isUnheeded } from "./words.js";

export class Tile {
  constructor(bed, onOpen) {
    this.bed = bed;
    this.element = find("#tile").content.firstElementChild.cloneNode(true);
    this.opener = find(".open", this.element);
    this.scope = new Scope(find("canvas", this.element), false);
    const acknowledge = find(".acknowledge", this.element);
    acknowledge.title = acknowledge.ariaLabel = `Acknowledge ${bed.summary.name}`;
    this.element.onclick = ({ target }) =>
      target === acknowledge ? command(this.bed, "acknowledge") : onOpen(this.bed);
  }

  update() {
    const { summary } = this.bed;
    const alarms = summary.alarms.filter(({ state }) => state !== "message");
    const [first, ...others] = alarms; // What goes on comes before what has ended.
    const ended = others.find(({ state, priority }) => state === "latched" && priority >= first.priority);
    show(this.element, describe(summary));
    this.element.ariaLabel = summary.name;
    this.opener.title = summary.patient;
    this.element.dataset.priority = Math.max(0, ...alarms.map(({ priority }) => priority));
    setHidden(find(".acknowledge", this.element), !alarms.some(isUnheeded), this.opener);

    const [banner, note] = [find(".banner", this.element), find(".ended", this.element)];
    setText(note, ended ? alarmText(ended, ended.title) : "");
    note.dataset.priority = ended?.priority ?? 0;
    banner.hidden = !first;
    if (!first) return;
    Object.assign(banner.dataset, { state: first.state, priority: first.priority });
    banner.title = `${first.title}: ${first.reason}`;
    const more = others.length ? ` +${others.length}` : "";
    setText(find(".long", banner), alarmText(first, first.title) + more);
    setText(find(".short", banner), alarmText(first, first.short) + more);
  }
}
