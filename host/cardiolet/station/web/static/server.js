// The page's only ways to the station.

import { find } from "./dom.js";

const VERSION = 1;
const SILENCE_MS = 2000;
const RETRY_MS = 1000;
let refusalTimer;

/** Call `onNews` with each message, and `onLost` whenever they stop. Reconnects for ever. */
export function listen(onNews, onLost) {
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}/socket`);
  let timer = setTimeout(giveUp, 3 * SILENCE_MS);
  function giveUp() {
    clearTimeout(timer);
    socket.onmessage = socket.onclose = null;
    socket.close();
    onLost();
    setTimeout(() => listen(onNews, onLost), RETRY_MS);
  }
  socket.onclose = giveUp;
  socket.onmessage = ({ data }) => {
    const news = JSON.parse(data);
    if ((news.version ?? VERSION) !== VERSION) return location.reload();
    onNews(news);
    clearTimeout(timer);
    timer = setTimeout(giveUp, SILENCE_MS);
  };
}

/** The response, or null if there is none. */
export async function get(path) {
  const response = await fetch(path).catch(() => null);
  return response?.status === 200 ? response : null;
}

export const getJson = async (path) => (await get(path))?.json().catch(() => null);

/** Why it was not done, or "" if it was. */
export async function attempt(bed, path, body) {
  const response = await fetch(`/beds/${bed.number}/${path}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  }).catch(() => null);
  return response?.ok ? "" : reasonFor(response);
}

export const reasonFor = async (response) => (response ? response.text() : "the station is away");

/** Whether it was done. If not, the reason is on show for a while. */
export async function post(bed, path, body) {
  const reason = await attempt(bed, path, body);
  if (!reason) return true;
  const refusal = find("#refusal");
  refusal.textContent = `Not done: ${reason}`;
  refusal.hidden = false;
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => (refusal.hidden = true), 6000);
  return false;
}

export const command = (bed, name, ...values) => post(bed, `commands/${name}`, values);

/** Makes a `getJson` that gives null for any answer but the one to its latest question. */
export function latestOnly() {
  let latest;
  return async (path) => {
    latest = path;
    const answer = path && (await getJson(path));
    return latest === path ? answer : null;
  };
}
