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
export async function get(bed, path) {
  const response = await fetch(`/beds/${bed.number}/${path}`).catch(() => null);
  return response?.status === 200 ? response : null;
}

export const getJson = async (bed, path) => (await get(bed, path))?.json().catch(() => null);

/** Whether it was done. If not, the reason is on show for a while. */
export async function post(bed, path, body) {
  const response = await fetch(`/beds/${bed.number}/${path}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  }).catch(() => null);
  if (response?.ok) return true;
  const refusal = find("#refusal");
  refusal.textContent = `Not done: ${response ? await response.text() : "the station is away"}`;
  refusal.hidden = false;
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => (refusal.hidden = true), 6000);
  return false;
}

export const command = (bed, name, ...values) => post(bed, `commands/${name}`, values);
