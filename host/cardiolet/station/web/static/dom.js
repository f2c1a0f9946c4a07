// Everything reaches the page as text: nothing here, or anywhere else, parses markup.

export const find = (selector, root = document) => root.querySelector(selector);
export const findAll = (selector, root = document) => [...root.querySelectorAll(selector)];

export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Fill each `data-show` element under `root` from the entry of its name. */
export function show(root, texts) {
  for (const element of findAll("[data-show]", root)) setText(element, texts[element.dataset.show]);
}

const listed = new WeakMap();

/** Rebuild a list only when its items change, so that focus and flashing are undisturbed. */
export function list(parent, items, build) {
  const key = JSON.stringify(items);
  if (listed.get(parent) === key) return;
  listed.set(parent, key);
  parent.replaceChildren(...items.flatMap(build));
}

/** Give a canvas the screen's own resolution, and return a context that draws in CSS pixels. */
export function sharpen(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.lineJoin = "round";
  return context;
}

export const font = (size, weight = 400) => `${weight} ${size}px Inter, system-ui, sans-serif`;
export const PIXELS_PER_MM = 96 / 25.4;

/** Stroke (x, y) for each index in a range, lifting the pen wherever y is NaN. */
export function strokeCurve(context, from, to, x, y) {
  context.beginPath();
  let lifted = true;
  for (let index = from; index < to; index++) {
    const height = y(index);
    if (lifted) context.moveTo(x(index), height);
    else context.lineTo(x(index), height);
    lifted = Number.isNaN(height);
  }
  context.stroke();
}
