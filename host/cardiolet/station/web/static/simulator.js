// The bench simulator's panel.

import { find, findAll, list, make } from "./dom.js";
import { post } from "./server.js";

const NAMES = {
  sinus: "Sinus", brady: "Bradycardia", tachy: "Tachycardia", pvc: "PVCs", r_on_t: "R on T",
  svpb: "SVPBs", svt: "SVT", vt: "V tach", aivr: "AIVR", vflutter: "V flutter", vf: "V fib",
  af: "A fib", flutter: "A flutter", p_asystole: "P waves only", av_block1: "AV block 1",
  av_block2: "AV block 2", av_block3: "AV block 3", bbb: "Bundle block",
  st_elevation: "ST up", st_depression: "ST down",
};
const KNOBS_INSTEAD = ["mains", "muscle", "motion", "lead_off"];
const form = find("#simulator form");

export function offerRhythms(summaries) {
  const rhythms = Object.entries(summaries).filter(([name]) => !KNOBS_INSTEAD.includes(name));
  list(find(".choices", form), rhythms, ([value, title]) => {
    const name = NAMES[value] ?? value[0].toUpperCase() + value.slice(1).replaceAll("_", " ");
    return make("label", { title }, make("input", { type: "radio", name: "rhythm", value }), name);
  });
}

export function wireSimulator(currentBed) {
  form.oninput = ({ target }) => target.type === "range" && readOut(target);
  form.onchange = ({ target }) => post(currentBed(), "simulator", change(target));
}

function change({ name, value, checked }) {
  if (name === "unplugged") return { plugged: !checked };
  if (name !== "off") return { [name]: value };
  return { off: findAll("[name=off]:checked", form).map((box) => box.value).join("") };
}

function readOut(slider) {
  const output = slider.nextElementSibling;
  output.textContent = `${slider.value} ${output.dataset.unit}`;
}

export function showSimulator(knobs, leads) {
  for (const input of findAll("input", form)) {
    if (input.name === "rhythm") input.checked = input.value === knobs.rhythm;
    else if (input.name === "unplugged") input.checked = !knobs.plugged;
    else if (input.name === "off") {
      input.checked = knobs.off.includes(input.value);
      input.parentElement.hidden = input.value >= leads.length;
      input.nextElementSibling.textContent = `${leads[input.value]} off`;
    } else {
      input.value = knobs[input.name];
      readOut(input);
    }
  }
}
