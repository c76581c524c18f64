// Builds and updates elements. Text only ever enters the page as text nodes.

/** @typedef {Record<string, string | number>} Attributes */

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @type {(tag: string, attributes?: Attributes, ...children: (Node | string)[]) => HTMLElement} */
export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Attributes, ...children: (Node | string)[]) => SVGElement} */
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/**
 * Leaves unchanged text alone, so that it can be selected and is not read out again.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Gives `parent` one child for each item, in order. A child lasts as long as its key does, so that focus and
 * a click in progress survive ten updates a second.
 * @template T
 * @param {HTMLElement} parent
 * @param {T[]} items
 * @param {{key: (item: T) => string | number, create: (item: T) => HTMLElement,
 *          update: (child: HTMLElement, item: T) => void}} view
 */
export function syncChildren(parent, items, { key, create, update }) {
  const wanted = new Set(items.map((item) => String(key(item))));
  /** @type {Map<string, HTMLElement>} */
  const kept = new Map();
  for (const child of /** @type {HTMLElement[]} */ ([...parent.children])) {
    const name = child.dataset.key ?? "";
    if (wanted.has(name) && !kept.has(name)) kept.set(name, child);
    else child.remove();
  }
  items.forEach((item, index) => {
    const child = kept.get(String(key(item))) ?? create(item);
    child.dataset.key = String(key(item));
    update(child, item);
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
}

/** The class that gives a source its colour. @param {number} id */
export const tint = (id) => `c${id % 8}`;

/**
 * Path data through the points. A lone point is drawn as a dot.
 * @param {number[][]} points
 * @param {(from: number[], to: number[]) => boolean} [isBreak] Where to lift the pen.
 */
export function pathThrough(points, isBreak = () => false) {
  return points
    .map((point, index) => {
      const place = `${point[0].toFixed(1)} ${point[1].toFixed(1)}`;
      return index === 0 || isBreak(points[index - 1], point) ? `M${place}h0` : `L${place}`;
    })
    .join("");
}
