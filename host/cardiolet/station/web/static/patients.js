// The dialog that finds a patient, in a bed or discharged.

import { find, list, make } from "./dom.js";
import { latestOnly } from "./server.js";
import { dateAndTime } from "./words.js";

const toTheMinute = (seconds) => dateAndTime(seconds).slice(0, -3);

export function statusOf({ bed, discharged, heard }) {
  if (bed) return "Monitored now";
  return discharged ? `Discharged ${toTheMinute(discharged)}` : `Last heard ${toTheMinute(heard)}`;
}

export function wirePatients(onChoose) {
  const [dialog, search, ask] = [find("#patients"), find("#patients input"), latestOnly()];

  async function show() {
    const stays = await ask(`/stays?${new URLSearchParams({ text: search.value })}`);
    if (!stays) return;
    find(".hint", dialog).hidden = stays.length > 0;
    list(find("tbody", dialog), stays, (stay) => {
      const attributes = { class: "link", "data-key": stay.number, title: `#${stay.number}` };
      const button = make("button", attributes, make("bdi", {}, stay.patient || "No ID"));
      button.onclick = () => {
        dialog.close();
        onChoose(stay);
      };
      const cells = [button, `${stay.name}, ${stay.source}`, toTheMinute(stay.admitted), statusOf(stay)];
      return make("tr", {}, ...cells.map((cell) => make("td", {}, cell)));
    });
  }

  search.oninput = show;
  find(".tools button", dialog).onclick = () => dialog.close();
  find("#find").onclick = () => {
    search.value = "";
    dialog.showModal();
    show();
  };
}
