// What is written over the 3D view: names, the scale, the axes and the key.

const MOST_LABELS = 10;
const MOST_JOINT_LABELS = 3;
const MOST_AVOIDED = 100; // pulls that labels keep off

function wrenchText(view, wrench) {
  const force =
    size(wrench) > 1e-6 * (size(wrench, 3) / view.reach) ? `${figure(size(wrench))} N` : null;
  const torque = twists(wrench, view.reach, size(wrench)) ? `${figure(size(wrench, 3))} N·m` : null;
  return [force, torque].filter(Boolean).join(", ") || "none";
}

const largestForce = (frame) =>
  frame.contacts.reduce(
    (most, c) => Math.max(most, size(c.force) || 0, size(c.measured) || 0, c.adhesion),
    0,
  );

// The contacts, with each pad as one: its worst contact, with the force and the pull of them all.
function withPadsJoined(contacts) {
  const pads = new Map();
  for (const contact of contacts.filter((each) => each.pad)) {
    if (!pads.has(contact.pad)) pads.set(contact.pad, []);
    pads.get(contact.pad).push(contact);
  }
  const joined = [...pads].map(([name, members]) => ({
    ...members.reduce((a, b) => ((b.level - a.level || b.use - a.use) > 0 ? b : a)),
    name,
    force: members.reduce((sum, c) => sum.add(vector(c.force)), new THREE.Vector3()).toArray(),
    wholePull: members.reduce((sum, c) => sum + c.adhesion, 0),
  }));
  return [...joined, ...contacts.filter((each) => !each.pad)];
}

class Labels {
  constructor(stage) {
    this.stage = stage;
    this.tags = [];
  }

  // A tag stands off from `point`, on the side that `away` points to.
  tag(point, away, level, name, detail) {
    const node = element(
      "div",
      `label level-${level}`,
      element("b", "", name),
      element("span", "", detail),
    );
    this.tags.push({ node, point, away });
  }

  write(packet, frame) {
    this.tags = [];
    const largest = largestForce(frame);
    const gravest = withPadsJoined(frame.contacts).sort((a, b) => b.level - a.level);
    const named = new Map();
    for (const contact of gravest) if (!named.has(contact.name)) named.set(contact.name, contact);
    for (const contact of [...named.values()].slice(0, MOST_LABELS)) {
      const force = frame.ok ? `${figure(size(contact.force), largest)} N` : null;
      const state = contact.level || !frame.ok ? contact.words[0] : percent(contact.use);
      const { wholePull = contact.adhesion } = contact;
      const pull = wholePull ? `pull ${figure(wholePull)} N` : null;
      const detail = [force, pull, state].filter(Boolean).join(" · ");
      const away = vector(contact.normal).negate();
      this.tag(apexOf(packet.view, contact), away, contact.level, contact.name, detail);
    }
    const saturated = frame.joints.flatMap((joint, index) =>
      joint.saturated ? [[joint.name, this.stage.hand.jointPoint(index)]] : [],
    );
    for (const [name, point] of saturated.length <= MOST_JOINT_LABELS ? saturated : []) {
      const detail = frame.ok ? "at its torque limit" : "gives way";
      if (point)
        this.tag(point, point.clone().sub(vector(frame.anchor)).normalize(), FAILING, name, detail);
    }
    for (const [name, level, wrench] of [
      ["load", 0, frame.load],
      ["not held", FAILING, frame.shortfall],
    ]) {
      if (!wrench.some(Boolean)) continue;
      const arrow = vector(wrench).multiplyScalar(packet.view.perNewton);
      const away =
        arrow.length() > 1e-3 ? arrow.clone().normalize() : vector(packet.view.axes[1]).negate();
      this.tag(arrow.add(vector(frame.anchor)), away, level, name, wrenchText(packet.view, wrench));
    }
    byId("labels").replaceChildren(...this.tags.map((tag) => tag.node));
    this.legend(packet, frame);
  }

  legend(packet, frame) {
    const swatch = (background, kind = "") => {
      const node = element("i", kind);
      node.style.background = background;
      return node;
    };
    const stops = packet.ramp.map(([use, color]) => `${color} ${100 * use}%`);
    const keys = [
      [frame.ok, "friction use 0", swatch(`linear-gradient(90deg, ${stops})`, "ramp"), "100%"],
      [packet.command, `outer cone: true; within it, ${packet.command?.reserve}`],
      [frame.contacts.some((contact) => contact.hasMeasured), swatch(INK, "thin"), "measured"],
      [frame.contacts.some((each) => each.adhesion), swatch(PULL, "thin"), "pull of adhesion"],
      [frame.contacts.some((each) => each.slidingShare < 0.995), "inner cone: what spin leaves"],
      [packet.run?.plans, swatch(APPROACH), "approach"],
      [frame.escape.some(Boolean), swatch(FAULT), "how the object escapes"],
      [frame.joints.some((j) => j.saturated), swatch(AT_LIMIT.getStyle()), "joint at its limit"],
    ];
    this.scales = [swatch(INK), element("span"), swatch(QUIET, "thin"), element("span")];
    const shown = [
      ...keys.filter(([on]) => on).map((key) => key.slice(1)),
      this.scales.slice(0, 2),
      this.scales.slice(2),
    ];
    byId("legend").replaceChildren(...shown.map((parts) => element("span", "", ...parts)));
  }

  // After each rendering.
  place() {
    const { stage } = this;
    const { clientWidth: width, clientHeight: height } = stage.pane;
    const context = freshContext(byId("overlay"), width, height);
    this.measure();
    this.triad(context, width - 44, height - 40);
    const corner = stage.pane.getBoundingClientRect();
    const taken = [
      { x: 0, y: byId("legend").getBoundingClientRect().y - corner.y, w: width, h: height },
    ];
    // Labels keep off the cones and the arrows, which lie within about a reach of the anchor.
    const [middle, core] = [stage.project(vector(stage.frame.anchor)), 0.75 * stage.zoom];
    taken.push({ x: middle.x - core, y: middle.y - core, w: 2 * core, h: 2 * core });
    const spots = this.tags.map(({ point }) => stage.project(point));
    const pulling = stage.frame.contacts.filter((each) => each.adhesion).slice(0, MOST_AVOIDED);
    const pulls = pulling.flatMap((each) => [vector(each.position), apexOf(stage.view, each)]);
    for (const { x, y } of [...spots, ...[...pulls, ...stage.avoided].map((point) => stage.project(point))])
      taken.push({ x: x - 14, y: y - 14, w: 28, h: 28 });
    const sizes = this.tags.map(({ node }) => [node.offsetWidth, node.offsetHeight]);
    const clearance = stage.hand.parts.length ? clamp(0.62 * stage.zoom, 40, 110) : 40; // a fingertip
    this.tags.forEach(({ node, point, away }, index) => {
      const spot = spots[index];
      const seen = spot.seen && spot.x > 0 && spot.x < width && spot.y > 0 && spot.y < height;
      node.style.visibility = seen ? "" : "hidden";
      if (!seen) return;
      const beyond = stage.project(point.clone().addScaledVector(away, 0.1));
      const angle = Math.atan2(beyond.y - spot.y, beyond.x - spot.x);
      const box = freeBox(spot, angle, clearance, sizes[index], taken, width, height);
      taken.push(box);
      node.style.transform = `translate(${Math.round(box.x)}px, ${Math.round(box.y)}px)`;
      const end = [clamp(spot.x, box.x, box.x + box.w), clamp(spot.y, box.y, box.y + box.h)];
      stroke(context, SOFT, 1, [[spot.x, spot.y], end]);
    });
  }

  measure() {
    const { view, zoom } = this.stage;
    const pixelsPer = { N: view.perNewton * zoom, m: zoom / view.reach };
    Object.entries(pixelsPer).forEach(([unit, pixels], index) => {
      const step = roundStep(90 / pixels);
      const [prefix, factor] = [
        ["", 1],
        ["m", 1e-3],
        ["µ", 1e-6],
      ].find(([, least]) => step > 0.99 * least) || ["", 1];
      this.scales[2 * index].style.width = `${step * pixels}px`;
      this.scales[2 * index + 1].textContent = `${brief(step / factor)} ${prefix}${unit}`;
    });
  }

  triad(context, x, y) {
    const { world, viewer } = this.stage;
    [..."xyz"].forEach((name, axis) => {
      const seen = new THREE.Vector3().setComponent(axis, 1).transformDirection(world.matrixWorld);
      seen.transformDirection(viewer.camera.matrixWorldInverse);
      if (Math.hypot(seen.x, seen.y) < 0.05) return;
      stroke(context, QUIET, 1.5, [
        [x, y],
        [x + 22 * seen.x, y - 22 * seen.y],
      ]);
      const out = 22 + 8 / Math.hypot(seen.x, seen.y);
      write(context, name, x + out * seen.x, y - out * seen.y, SOFT, "center");
    });
  }
}

// The first box near `spot`, about the direction `angle`, that overlaps least with those taken.
function freeBox(spot, angle, clearance, [w, h], taken, width, height) {
  let best = null;
  for (const distance of [0, 36, 76, 120].map((more) => clearance + more)) {
    for (const turn of [0, 0.5, -0.5, 1, -1, 1.6, -1.6]) {
      const [dx, dy] = [Math.cos(angle + turn), Math.sin(angle + turn)];
      const x = clamp(spot.x + dx * (distance + w / 2) - w / 2, 4, width - w - 4);
      const y = clamp(spot.y + dy * (distance + h / 2) - h / 2, 4, height - h - 4);
      const shared = (start, length, other, span) =>
        Math.max(0, Math.min(start + length, other + span) - Math.max(start, other) + 4);
      const overlap = taken.reduce(
        (sum, box) => sum + shared(x, w, box.x, box.w) * shared(y, h, box.y, box.h),
        distance,
      );
      if (!best || overlap < best.overlap) best = { x, y, w, h, overlap };
    }
  }
  return best;
}
