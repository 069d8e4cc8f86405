// Numbers, colours and elements. Text only ever enters the page as a text node.

const THREE = MeshCat.THREE;
const byId = (id) => document.getElementById(id);
const cssColor = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
const [INK, QUIET, FAULT, SOFT, PULL] = ["ink", "quiet", "fault", "soft", "pull"].map(cssColor);
const FAILING = 2;

const vector = (values, first = 0) => new THREE.Vector3().fromArray(values, first);
const size = (values, first = 0) => Math.hypot(...values.slice(first, first + 3));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function element(tag, className = "", ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== null));
  return node;
}

// Three significant digits. What is under a millionth of `largest` is the solver's rounding.
function figure(value, largest = 0) {
  if (Number.isNaN(value)) return "–";
  if (!Number.isFinite(value)) return "∞";
  const magnitude = Math.abs(value);
  if (magnitude <= 1e-6 * largest) return "0";
  const plain = magnitude >= 1e-3 && magnitude < 1e5;
  const text = !plain
    ? value.toExponential(2)
    : magnitude >= 100
      ? value.toFixed(0)
      : value.toPrecision(3);
  return text.replace("e+", "e").replaceAll("-", "−");
}

const brief = (value) => String(Number(value.toPrecision(3)));

// Only what is at the limit reads 100%.
function percent(use) {
  if (!(use < 100)) return Number.isNaN(use) ? "–" : "∞";
  return `${clamp(Math.round(100 * use), use > 1.001 ? 101 : 0, use < 0.9999 ? 99 : Infinity)}%`;
}

// The largest of 1, 2 and 5 times a power of ten that is no more than `limit`.
function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((factor) => factor * power <= limit) || 1);
}

function useColor(ramp, use) {
  if (Number.isNaN(use)) return QUIET;
  const share = clamp(use, 0, 1);
  const above = Math.max(
    1,
    ramp.findIndex(([stop]) => stop >= share),
  );
  const [[from, low], [to, high]] = [ramp[above - 1], ramp[above]];
  const mixed = new THREE.Color(low).lerp(new THREE.Color(high), (share - from) / (to - from));
  return `#${mixed.getHexString()}`;
}

function contactColor(ramp, contact) {
  const slips = Number.isNaN(contact.use) && contact.level === FAILING;
  return contact.inactive ? QUIET : slips ? FAULT : useColor(ramp, contact.use);
}

// The friction that a contact's use refers to.
const countedOn = (contact) => (contact.hasDerated ? contact.derated : contact.friction);

// What presses of a contact's force, which includes its adhesion, as (f₁, f₂, fₙ).
function inContact(contact, force) {
  const [normal, tangent] = [vector(contact.normal).normalize(), vector(contact.tangent)];
  const axes = [tangent, normal.clone().cross(tangent), normal];
  const pressing = vector(force).addScaledVector(normal, contact.adhesion);
  return axes.map((axis) => axis.dot(pressing));
}

// A canvas's context, cleared, in CSS pixels.
function freshContext(canvas, width, height) {
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `12px ${getComputedStyle(document.body).fontFamily}`;
  context.textBaseline = "middle";
  context.lineJoin = "round";
  return context;
}

function stroke(context, color, width, points) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  Object.assign(context, { strokeStyle: color, lineWidth: width });
  context.stroke();
}

function write(context, text, x, y, color, textAlign = "left") {
  Object.assign(context, { fillStyle: color, textAlign });
  context.fillText(text, x, y);
}
