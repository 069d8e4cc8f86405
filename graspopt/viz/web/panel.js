// The verdict, and the numbers beside the picture.

const MOST_ROWS = 200;
const LONG_TITLE = 64; // characters

function showVerdict({ level, title, reason }) {
  document.querySelector("header").className = `level-${level}`;
  byId("badge").textContent = "✓!✕"[level];
  byId("title").textContent = title;
  byId("title").className = title.length > LONG_TITLE ? "long" : "";
  byId("reason").textContent = reason;
}

function drawing(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// The cone seen along its normal, with the commanded force as a dot and the measured as a ring.
function disc(packet, contact) {
  const [first, second] = contact.friction;
  const unit = 15 / (Math.max(first, second) || 1);
  const color = contactColor(packet.ramp, contact);
  const rim = (share, style, [wide, high] = countedOn(contact)) => {
    const points = contact.section.outline.map(([x, y]) => [
      share * wide * unit * x,
      -share * high * unit * y,
    ]);
    return drawing("polygon", { points: points.join(" "), stroke: color, ...style });
  };
  const spot = (force, use) => {
    const [x, y, normal] = inContact(contact, force);
    const divisor = Math.max(normal / unit, Math.hypot(x, y) / 20);
    return use > 0 && divisor > 0 ? [x / divisor, -y / divisor] : [0, 0];
  };
  const parts = [rim(1, { fill: color, "fill-opacity": 0.16, "stroke-width": 1.3 })];
  if (contact.hasDerated) parts.push(rim(1, { fill: "none", stroke: QUIET }, contact.friction));
  if (contact.slidingShare < 0.995)
    parts.push(rim(contact.slidingShare, { fill: "none", "stroke-dasharray": "2 2" }));
  if (!Number.isNaN(contact.use)) {
    const [cx, cy] = spot(contact.force, contact.use);
    parts.push(
      drawing("path", { d: `M0 0L${cx} ${cy}`, stroke: color }),
      drawing("circle", { cx, cy, r: 3.4, fill: color }),
    );
  }
  if (contact.hasMeasured) {
    const [cx, cy] = spot(contact.measured, contact.measuredUse);
    const cross = drawing("path", {
      d: `M${cx - 4} ${cy - 4}l8 8m0 -8l-8 8`,
      stroke: FAULT,
      "stroke-width": 2.4,
    });
    parts.push(
      contact.outside ? cross : drawing("circle", { cx, cy, r: 3, fill: "none", stroke: INK }),
    );
  }
  return drawing("svg", { viewBox: "-20 -20 40 40" }, ...parts);
}

function frictionLaw(contact, planar) {
  const [first, second, torsion] = contact.friction;
  if (!first && !second && !torsion) return "frictionless";
  const { norm } = contact.section;
  const pair = ([a, b]) => (planar || a === b ? brief(a) : `${brief(a)} × ${brief(b)}`);
  const law = { 1: "pyramid", 2: null, inf: "box" };
  const left = contact.hasDerated ? ` → ${pair(contact.derated)}` : "";
  return [`μ ${pair(contact.friction)}${left}`, norm in law ? law[norm] : `${norm}-norm`, torsion ? "soft" : null]
    .filter(Boolean)
    .join(", ");
}

function contactRow(packet, frame, contact, largest, soft) {
  const [command, actual] = [contact.force, contact.measured].map((f) => inContact(contact, f));
  const cell = (commanded, measured, bad = false) =>
    element(
      "td",
      "",
      commanded,
      contact.hasMeasured ? element("small", bad ? "bad" : "", measured) : null,
    );
  const state = element("small", "state", contact.words.slice(0, 2).join(", "));
  state.title = contact.words.join(", ");
  const pull = contact.adhesion ? `, pull ${figure(contact.adhesion)} N` : null;
  const law = element("em", "", frictionLaw(contact, frame.planar), pull);
  const across = ([x, y]) => figure(Math.hypot(x, y), largest);
  const forces = [
    cell(figure(command[2], largest), figure(actual[2], largest)),
    cell(across(command), across(actual)),
    soft ? element("td", "", figure(contact.spin, largest * contact.friction[2])) : null,
    cell(element("b", "", percent(contact.use)), percent(contact.measuredUse), contact.outside),
  ];
  const name = element("td", "", element("b", "", contact.name), " ", law, state);
  const numbers = frame.ok || contact.hasMeasured ? forces : [];
  return element(
    "tr",
    `level-${contact.level}`,
    name,
    ...numbers,
    element("td", "", disc(packet, contact)),
  );
}

function contactTable(packet, frame) {
  if (!frame.contacts.length) return [element("h2", "", "No contacts")];
  const soft = frame.contacts.some((contact) => contact.friction[2] > 0);
  const hasMeasured = frame.contacts[0].hasMeasured;
  const normal = frame.contacts.some((contact) => contact.adhesion) ? "Presses N" : "Normal N";
  const numbers =
    frame.ok || hasMeasured ? [normal, "Friction N", ...(soft ? ["Spin N·m"] : []), "Use"] : [];
  const headings = ["Contact", ...numbers, ""];
  const many = frame.contacts.length > MOST_ROWS;
  const listed = many
    ? [...frame.contacts].sort((a, b) => b.level - a.level).slice(0, MOST_ROWS)
    : frame.contacts;
  const largest = largestForce(frame);
  const rows = listed.map((contact) => contactRow(packet, frame, contact, largest, soft));
  const table = element(
    "table",
    "",
    element("tr", "", ...headings.map((text) => element("th", "", text))),
    ...rows,
  );
  if (hasMeasured) table.createCaption().append("Commanded, with measured beneath");
  return many
    ? [table, element("h2", "", `and ${frame.contacts.length - MOST_ROWS} more`)]
    : [table];
}

function totals(packet, frame) {
  const { reach } = packet.view;
  const wrench = (values) => {
    const largest = Math.max(size(values), size(values, 3) / reach);
    const list = (axes, scale) =>
      axes.map((axis) => figure(values[axis], 100 * largest * scale)).join(", ");
    const torque = frame.planar ? list([5], reach) : `(${list([3, 4, 5], reach)})`;
    const about = frame.offCenter ? " about the contacts' middle" : "";
    const turning = twists(values, reach, size(values)) ? `, ${torque} N·m${about}` : "";
    return `(${list(frame.planar ? [0, 1] : [0, 1, 2], 1)}) N${turning}`;
  };
  const value =
    frame.goal === "min_effort"
      ? `${percent(frame.objective)} of the limit`
      : `${figure(frame.objective)} N`;
  const rows = [
    [true, "Load", wrench(frame.load), ""],
    [frame.shortfall.some(Boolean), "Not held", wrench(frame.shortfall), "bad"],
    [frame.ok, frame.goal, value, ""],
  ];
  const pairs = rows
    .filter(([on]) => on)
    .flatMap(([, name, text, kind]) => [element("dt", kind, name), element("dd", kind, text)]);
  return [element("dl", "", ...pairs)];
}

function jointBar(packet, joint) {
  const fill = element("i");
  fill.style.width = `${joint.saturated ? 100 : 100 * (joint.use || 0)}%`;
  fill.style.background = joint.saturated ? FAULT : useColor(packet.ramp, joint.use);
  return element("div", "bar", fill);
}

function jointList(packet, frame) {
  if (!frame.joints.length) return [];
  const largest = frame.joints.reduce(
    (most, joint) => Math.max(most, Math.abs(joint.torque) || 0),
    0,
  );
  const rows = frame.joints.map((joint) => {
    const unknown = joint.saturated ? "yields" : "–";
    const torque = frame.ok ? figure(joint.torque, 1000 * largest) : unknown;
    const text = element("span", "", joint.saturated ? `✕ ${torque}` : torque);
    const row = element(
      "div",
      joint.saturated ? "joint bad" : "joint",
      element("span", "", joint.name),
      jointBar(packet, joint),
      text,
    );
    row.title = `${joint.name}: ${torque} of ${figure(joint.effort)}`;
    return row;
  });
  const grid = element("div", "joints", ...rows);
  grid.style.gridTemplateRows = `repeat(${Math.ceil(rows.length / 2)}, auto)`;
  return [
    element("h2", "", "Joint torque in N·m (N if it slides), and its share of the limit"),
    grid,
  ];
}

function showPanel(packet, frame) {
  byId("contacts").replaceChildren(...contactTable(packet, frame));
  byId("totals").replaceChildren(...totals(packet, frame));
  const commanded = Boolean(packet.command) && frame.ok;
  byId("command").replaceChildren(...(commanded ? commandTable(packet, frame) : []));
  byId("joints").replaceChildren(...(commanded ? [] : jointList(packet, frame)));
  byId("notes").replaceChildren(
    ...(packet.notes || "")
      .split("\n")
      .filter(Boolean)
      .map((line) => element("p", "", line)),
  );
}
