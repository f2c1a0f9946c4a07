// Prints a strip at its true size, from a tab of its own: a page that prints stands still, and the
// live one must not.

import { find, make, setText } from "./dom.js";
import { getJson } from "./server.js";
import { captionOf, drawSheet } from "./sheet.js";
import { SAMPLE_HZ } from "./signals.js";
import { dateAndTime } from "./words.js";

const ROW_SAMPLES = 10 * SAMPLE_HZ;
const DOTS_PER_PIXEL = 3;

const query = new URLSearchParams(location.search);
const [path, gain] = [query.get("path") ?? "", Math.min(20, Number(query.get("gain")) || 10)];
const excerpt = path.startsWith("/stays/") && (await getJson(path));
if (excerpt?.leads?.length) {
  const { patient, bed, begins, leads } = excerpt;
  document.title = `${patient || bed} ${dateAndTime(begins)}`;
  const rows = [];
  for (let from = 0; from < leads[0].length; from += ROW_SAMPLES) {
    const canvas = make("canvas", { role: "img", "aria-label": "Strip" });
    drawSheet(canvas, excerpt, gain, from, Math.min(leads[0].length, from + ROW_SAMPLES), DOTS_PER_PIXEL);
    const heading = make(from ? "h2" : "h1", {}, make("bdi", {}, patient || "No ID"), ` · ${bed}`);
    const caption = captionOf({ ...excerpt, begins: begins + from / SAMPLE_HZ }, gain);
    rows.push(make("section", {}, heading, make("p", {}, `${caption} · Not a certified medical device`), canvas));
  }
  find("main").replaceChildren(...rows);
  print();
} else {
  setText(find("h1"), "The station does not have this strip.");
}
