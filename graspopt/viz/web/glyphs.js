// Arrows, cones and the escape. Each is drawn twice: as it is, and fainter where the hand hides it.

const Z = new THREE.Vector3(0, 0, 1);
const alongZ = (geometry) => geometry.translate(0, 0.5, 0).rotateX(Math.PI / 2);
const ROD = alongZ(new THREE.CylinderGeometry(1, 1, 1, 16));
const TIP = alongZ(new THREE.ConeGeometry(1, 1, 24));
const BEAD = new THREE.SphereGeometry(1, 20, 10);
const ARC = 1.6 * Math.PI;
const RING = new THREE.TorusGeometry(1, 0.05, 8, 48, ARC);
const THIN = 1e-9; // a scale of zero has no inverse

class Glyph extends THREE.Group {
  constructor(name) {
    super();
    this.name = name;
    this.materials = [];
  }

  piece(geometry, { Kind = THREE.Mesh, Material = THREE.MeshLambertMaterial, opacity = 1 } = {}) {
    const piece = new THREE.Group();
    for (const hidden of [false, true]) {
      const clear = hidden || opacity < 1;
      const material = new Material({
        opacity: hidden ? 0.7 * opacity : opacity,
        transparent: true, // so that it is drawn after the object, and not dulled by it
        depthWrite: !clear,
        depthFunc: hidden ? THREE.GreaterDepth : THREE.LessEqualDepth,
        side: opacity < 1 ? THREE.DoubleSide : THREE.FrontSide,
      });
      const drawn = new Kind(geometry, material);
      drawn.renderOrder = hidden ? ORDER.hidden : clear ? ORDER.cone : ORDER.arrow;
      piece.add(drawn);
      this.materials.push(material);
    }
    this.add(piece);
    return piece;
  }

  paint(color) {
    for (const material of this.materials) {
      material.color.set(color);
      material.emissive?.set(color).multiplyScalar(0.35);
      if (material.emissive) material.color.multiplyScalar(0.68);
    }
  }

  // Turns z along a vector, and hides the glyph if that is too short to see.
  aim(tail, direction, color) {
    this.visible = direction.length() > 1e-4;
    if (!this.visible) return false;
    this.position.copy(tail);
    this.quaternion.setFromUnitVectors(Z, direction.clone().normalize());
    this.paint(color);
    return true;
  }
}

class Arrow extends Glyph {
  constructor(name, radius) {
    super(name);
    this.radius = radius;
    [this.rod, this.tip] = [this.piece(ROD), this.piece(TIP)];
  }

  set(tail, direction, color, weight = 1) {
    if (!this.aim(tail, direction, color)) return;
    const length = direction.length();
    const radius = Math.min(this.radius * weight, length / 12);
    this.rod.scale.set(radius, radius, length - 7 * radius);
    this.tip.scale.set(2.7 * radius, 2.7 * radius, 7 * radius);
    this.tip.position.z = length - 7 * radius;
  }
}

// A measured force: a thin rod with a bead at its end, which shows beside or through the arrow.
class Pin extends Glyph {
  constructor(name) {
    super(name);
    [this.rod, this.bead] = [this.piece(ROD), this.piece(BEAD)];
  }

  set(tail, direction, color, weight) {
    if (!this.aim(tail, direction, color)) return;
    this.rod.scale.set(0.007 * weight, 0.007 * weight, direction.length());
    this.bead.scale.setScalar(0.028 * weight);
    this.bead.position.z = direction.length();
  }
}

// A torque or a turn, by the right-hand rule.
class Curl extends Glyph {
  constructor(name) {
    super(name);
    this.piece(RING);
    const tip = this.piece(TIP);
    tip.position.set(Math.cos(ARC), Math.sin(ARC), 0);
    tip.quaternion.setFromUnitVectors(Z, new THREE.Vector3(-Math.sin(ARC), Math.cos(ARC), 0));
    tip.scale.set(0.16, 0.16, 0.45);
  }

  set(centre, axis, color, radius) {
    if (this.aim(centre, axis, color)) this.scale.setScalar(radius);
  }
}

const coneGeometries = new Map();

// The cone over a section at height 1, with its apex at the origin: its wall, and its lines.
function coneGeometry({ norm, outline }) {
  if (!coneGeometries.has(norm)) {
    const apex = new THREE.Vector3();
    const rim = outline.map(([x, y]) => new THREE.Vector3(x, y, 1));
    const sides = rim.map((point, i) => [point, rim[(i + 1) % rim.length]]);
    const corner = norm === "inf" ? rim.length / 8 : 0;
    const ribs = rim
      .filter((_, i) => i % (rim.length / 4) === corner)
      .flatMap((point) => [apex, point]);
    const lists = [sides.flatMap((side) => [apex, ...side]), [...sides.flat(), ...ribs]];
    const geometries = lists.map((points) => new THREE.BufferGeometry().setFromPoints(points));
    coneGeometries.set(norm, geometries);
  }
  return coneGeometries.get(norm);
}

class Cone extends Glyph {
  constructor(name, opacity = 0.17) {
    super(name);
    this.wall = this.piece(ROD, { Material: THREE.MeshBasicMaterial, opacity });
    this.lines = this.piece(ROD, {
      Kind: THREE.LineSegments,
      Material: THREE.LineBasicMaterial,
      opacity: 0.9,
    });
  }

  // It is as high as the contact's true cone, and `share` times as wide as one of `friction`.
  set(contact, apex, slant, color, friction = contact.friction, share = 1) {
    coneGeometry(contact.section).forEach((geometry, index) => {
      for (const drawn of this.children[index].children) drawn.geometry = geometry;
    });
    const [first, second] = friction;
    const height = slant / Math.hypot(1, Math.max(...contact.friction.slice(0, 2)));
    place(this, contact);
    this.position.copy(apex);
    this.scale.set(share * first + THIN, share * second + THIN, 1).multiplyScalar(height);
    this.paint(color);
  }
}

// A cone is about what presses, so it starts where the pull of adhesion ends.
const apexOf = (view, { position, normal, adhesion }) =>
  vector(position).addScaledVector(vector(normal), -adhesion * view.perNewton);

class ContactGlyphs extends THREE.Group {
  constructor() {
    super();
    this.name = "contact";
    this.point = new Glyph("point");
    this.point.piece(BEAD);
    [this.cone, this.inner] = [new Cone("cone"), new Cone("inner cone")];
    [this.force, this.measured, this.spin] = [
      new Arrow("force", 0.022),
      new Pin("measured"),
      new Curl("spin"),
    ];
    this.pull = new Arrow("pull", 0.012);
    this.derated = new Cone("derated cone", 0.24);
    this.add(this.derated);
    this.add(this.point, this.cone, this.inner, this.force, this.measured, this.spin, this.pull);
  }

  // `crowding` shrinks the cone and the point of each of many contacts.
  update(packet, contact, crowding) {
    const [scale, weight] = [Math.min(crowding, contact.size), Math.sqrt(contact.size)];
    const [slant, perNewton] = [packet.view.slant * scale, packet.view.perNewton];
    this.point.scale.setScalar(0.04 * scale);
    const [position, normal] = [vector(contact.position), vector(contact.normal)];
    const color = contactColor(packet.ramp, contact);
    this.point.aim(position, normal, contact.level === FAILING ? FAULT : color);
    this.cone.visible = !contact.inactive;
    const apex = apexOf(packet.view, contact);
    this.pull.set(position, apex.clone().sub(position), PULL, weight);
    this.cone.set(contact, apex, slant, contact.hasDerated ? QUIET : color);
    this.derated.visible = contact.hasDerated && !contact.inactive;
    if (this.derated.visible) this.derated.set(contact, apex, slant, color, contact.derated);
    this.inner.visible = contact.slidingShare < 0.995;
    if (this.inner.visible)
      this.inner.set(contact, apex, slant, color, countedOn(contact), contact.slidingShare);
    this.force.set(position, vector(contact.force).multiplyScalar(perNewton), color, weight);
    const measured = vector(contact.measured).multiplyScalar(perNewton);
    const [ink, stress] = contact.outside ? [FAULT, 1.6] : [INK, 1];
    this.measured.set(position, measured, ink, stress * weight);
    const pressing = size(inContact(contact, contact.force));
    const spins = Math.abs(contact.spin) > 0.01 * contact.friction[2] * pressing && contact.use > 0;
    this.spin.set(
      position,
      normal.multiplyScalar(spins ? Math.sign(contact.spin) : 0),
      color,
      0.17 * scale,
    );
  }
}

// Whether a wrench's torque is more than rounding, next to a force of `newtons`.
const twists = (wrench, reach, newtons) => size(wrench, 3) > 1e-3 * reach * newtons;

class WrenchGlyphs extends THREE.Group {
  constructor(name, radius, color) {
    super();
    Object.assign(this, {
      color,
      arrow: new Arrow(name, radius),
      curl: new Curl(`${name} torque`),
    });
    this.add(this.arrow, this.curl);
  }

  update(view, frame, wrench) {
    const anchor = vector(frame.anchor);
    this.arrow.set(anchor, vector(wrench).multiplyScalar(view.perNewton), this.color);
    const shown = twists(wrench, view.reach, size(wrench));
    const axis = shown ? vector(wrench, 3).divideScalar(size(wrench, 3)) : new THREE.Vector3();
    // A torque that is a small part of the load gets a small curl.
    const share = (4 * size(wrench, 3)) / (size(frame.load) * view.reach + size(frame.load, 3));
    this.curl.set(
      anchor,
      axis,
      this.color,
      (0.08 + 8 * this.arrow.radius) * Math.sqrt(Math.min(share, 1)),
    );
  }
}

// The rigid motion after following the frame's escape twist for `time`.
function escapeMotion(frame, time) {
  const [anchor, slide, turn] = [
    vector(frame.anchor),
    vector(frame.escape),
    vector(frame.escape, 3),
  ];
  const rate = turn.length();
  const motion = new THREE.Matrix4();
  if (rate < 1e-4) return motion.setPosition(slide.multiplyScalar(time));
  const axis = turn.divideScalar(rate);
  const pivot = axis.clone().cross(slide).divideScalar(rate).add(anchor);
  motion.makeRotationAxis(axis, rate * time);
  const shift = pivot.clone().sub(pivot.clone().applyMatrix4(motion));
  return motion.setPosition(shift.addScaledVector(axis, slide.dot(axis) * time));
}

// Darts along the path of each contact, and the axis of a turn that is near enough to see.
class EscapeGlyphs extends THREE.Group {
  constructor() {
    super();
    this.name = "escape";
    this.darts = [];
    [this.curl, this.axis] = [new Curl("turn"), new Glyph("axis")];
    this.axis.piece(ROD).scale.set(0.006, 0.006, 3.4);
    this.add(this.curl, this.axis);
  }

  update(frame) {
    this.visible = frame.escape.some(Boolean);
    if (!this.visible) return;
    const starts = frame.contacts.slice(0, 24).map((contact) => contact.position);
    const times = [0.2, 0.5, 0.8, 1.1].map((time) => escapeMotion(frame, time));
    const steps = (starts.length ? starts : [frame.anchor]).flatMap((start) => {
      const path = times.map((motion) => vector(start).applyMatrix4(motion));
      return path.slice(1).map((point, i) => [path[i], point.clone().sub(path[i])]);
    });
    while (this.darts.length < steps.length) {
      this.darts.push(new Glyph("dart"));
      this.darts.at(-1).piece(TIP);
      this.add(this.darts.at(-1));
    }
    this.darts.forEach((dart, index) => {
      const [tail, step] = steps[index] || [Z, new THREE.Vector3()];
      if (dart.aim(tail, step, FAULT))
        dart.scale.set(0.36, 0.36, 0.85).multiplyScalar(step.length());
    });
    const turn = vector(frame.escape, 3);
    const pivot = turn.clone().cross(vector(frame.escape)).divideScalar(turn.lengthSq());
    const axis = pivot.length() < 2.5 ? turn.normalize() : new THREE.Vector3();
    pivot.add(vector(frame.anchor));
    this.curl.set(pivot, axis, FAULT, 0.42);
    this.axis.aim(pivot.clone().addScaledVector(axis, -1.7), axis, FAULT);
  }
}
