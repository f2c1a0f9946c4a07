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
  for (const element of findAll("[data-show]", root)) setText(element, texts[element.dataset.show] ?? "");
}

/** Whatever is hidden hands the focus on, where a browser would drop it. */
export function setHidden(element, hidden, fallback) {
  const focused = element.contains(document.activeElement);
  element.hidden = hidden;
  if (hidden && focused) fallback.focus();
}

const listed = new WeakMap();

/**
 * Rebuild a list only when its items change, so that flashing is undisturbed. The focus stays with
 * the control of the same `data-key`, or else goes to a neighbour, or else to `fallback`.
 */
export function list(parent, items, build, fallback = parent) {
  const key = JSON.stringify(items);
  if (listed.get(parent) === key) return;
  listed.set(parent, key);
  const place = findAll("[data-key]", parent).indexOf(document.activeElement);
  const focused = document.activeElement.dataset.key;
  parent.replaceChildren(...items.flatMap(build));
  if (place < 0) return;
  const controls = findAll("[data-key]", parent);
  const same = controls.find((control) => control.dataset.key === focused);
  (same ?? controls[place] ?? controls.at(-1) ?? fallback).focus();
}

/** Give a canvas the screen's own resolution, and return a context that draws in CSS pixels. */
export function sharpen(canvas, width = canvas.clientWidth, height = canvas.clientHeight, ratio = devicePixelRatio) {
  canvas.width = Math.round(width * ratio);
  canvas.height = Math.round(height * ratio);
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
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
