// The 3D view: a meshcat viewer with its own lights and camera.

const FIELD = 24; // degrees: a long lens keeps arrows comparable from front to back
const MANY_CONTACTS = 16; // contacts
const ESCAPE_PERIOD = 2000; // ms
const REDUCED_MOTION = matchMedia("(prefers-reduced-motion: reduce)");

class Stage {
  constructor() {
    this.pane = byId("canvas");
    const viewer = (this.viewer = window.viewer = new MeshCat.Viewer(this.pane, false));
    viewer.gui.domElement.remove();
    viewer.hide_background();
    for (const name of ["Grid", "Axes", "Lights"]) viewer.set_property([name], "visible", false);
    viewer.renderer.shadowMap.enabled = false;
    const resize = viewer.set_3d_pane_size.bind(viewer);
    viewer.set_3d_pane_size = () => resize(this.pane.clientWidth || 1, this.pane.clientHeight || 1);

    const key = new THREE.DirectionalLight(0xffffff, 0.5);
    key.position.set(-0.6, 0.9, 0.9);
    viewer.camera.add(key, key.target);
    const sky = new THREE.HemisphereLight(0xffffff, 0x8d94a3, 0.66);
    sky.position.set(0, 0, 1);
    this.world = new THREE.Group();
    this.world.name = "graspopt";
    viewer.scene.add(sky, this.world);

    this.contacts = [];
    this.avoided = []; // points that labels keep off
    this.load = new WrenchGlyphs("load", 0.024, INK);
    this.shortfall = new WrenchGlyphs("shortfall", 0.034, FAULT);
    this.escape = new EscapeGlyphs();
    this.moving = new THREE.Group();
    this.moving.matrixAutoUpdate = false;
    this.center = new Glyph("center");
    this.center.piece(BEAD).scale.setScalar(0.045);
    this.spokes = faintLines(new THREE.BufferGeometry(), QUIET, 0.5);
    this.movingSpokes = faintLines(this.spokes.geometry, FAULT, 0.7);
    this.moving.add(this.movingSpokes);
    this.world.add(this.load, this.shortfall, this.escape, this.moving, this.center, this.spokes);
    this.models = new Map();
    this.labels = new Labels(this);

    viewer.controls.addEventListener("start", () => (this.steered = true));
    this.pane.addEventListener("dblclick", () => this.aim());
    new ResizeObserver(() => (this.steered ? viewer.set_3d_pane_size() : this.aim())).observe(
      this.pane,
    );
    requestAnimationFrame((now) => this.paint(now));
  }

  // Frames the grasp.
  aim() {
    const { viewer, view } = this;
    viewer.set_3d_pane_size();
    if (!view) return;
    this.steered = false;
    // meshcat's camera keeps z up, so a planar grasp is turned upright to face it.
    this.world.rotation.x = view.axes[2][2] === 1 ? Math.PI / 2 : 0;
    viewer.scene.updateMatrixWorld();
    const [wide, high, deep] = view.extent;
    const { clientWidth: width, clientHeight: height } = this.pane;
    const fit = Math.max(
      high / Math.max(1 - 60 / height, 0.5),
      (wide * height) / Math.max(width - 220, width / 2),
    );
    const distance = fit / Math.tan((FIELD * Math.PI) / 360) + 0.4 * deep;
    Object.assign(viewer.camera, { fov: FIELD, near: distance / 50, far: distance * 50 });
    viewer.camera.position.copy(
      vector(view.axes[2]).transformDirection(this.world.matrixWorld).multiplyScalar(distance),
    );
    viewer.controls.target.set(0, 0, 0);
    viewer.set_dirty();
  }

  // Takes a packet's solids and camera. A live packet may keep those of the one before.
  take(packet) {
    if (packet.models) {
      this.models.forEach(dispose);
      this.models.clear();
      this.source = packet;
    }
    const framing = (view) => String([view?.reach, view?.axes, view?.extent]);
    const moved = framing(packet.view) !== framing(this.view);
    this.view = packet.view;
    if (moved) this.aim();
  }

  // Shows the packet's model number `index`, which is built on first use.
  model(role, index, parent, Model) {
    const key = `${role} ${index}`;
    if (!this.models.has(key)) {
      this.models.set(key, new Model(this.source, this.source.models[index], role === "ghost"));
      parent.add(this.models.get(key));
    }
    return Object.assign(this.models.get(key), { visible: true });
  }

  show(packet, frame) {
    this.frame = frame;
    for (const model of this.models.values()) model.visible = false;
    this.hand = this.model("hand", frame.hand, this.world, HandModel);
    this.hand.update(frame);
    const held = this.model("object", frame.held, this.world, ObjectModel);
    held.update(frame);
    while (this.contacts.length < frame.contacts.length) {
      this.contacts.push(new ContactGlyphs());
      this.world.add(this.contacts.at(-1));
    }
    const scale = Math.min(Math.sqrt(MANY_CONTACTS / frame.contacts.length), 1);
    this.contacts.forEach((glyphs, index) => {
      glyphs.visible = index < frame.contacts.length;
      if (glyphs.visible) glyphs.update(packet, frame.contacts[index], scale);
    });
    this.center.aim(vector(frame.anchor), Z, INK);
    this.load.update(packet.view, frame, frame.load);
    this.shortfall.update(packet.view, frame, frame.shortfall);
    this.escape.update(frame);
    this.moving.visible = this.escape.visible;
    if (this.moving.visible) {
      this.model("ghost", frame.held, this.moving, ObjectModel).update(frame);
    }
    // An object of unknown shape is drawn as spokes from its center to its contacts.
    this.spokes.visible = this.movingSpokes.visible = !held.children.length;
    if (this.spokes.visible) {
      const ends = frame.contacts.flatMap((contact) => [
        vector(frame.anchor),
        vector(contact.position),
      ]);
      this.spokes.geometry.dispose();
      this.spokes.geometry = this.movingSpokes.geometry = new THREE.BufferGeometry().setFromPoints(
        ends,
      );
    }
    this.labels.write(packet, frame);
    this.viewer.set_dirty();
  }

  paint(now) {
    requestAnimationFrame((later) => this.paint(later));
    if (!this.frame) return;
    if (this.moving.visible) {
      const phase = REDUCED_MOTION.matches ? 1 : Math.min(((now / ESCAPE_PERIOD) % 1) / 0.55, 1);
      const motion = escapeMotion(this.frame, phase * (2 - phase));
      if (!motion.equals(this.moving.matrix)) this.viewer.set_dirty();
      this.moving.matrix.copy(motion);
    }
    if (this.viewer.needs_render) {
      this.viewer.render();
      this.labels.place();
    }
  }

  // From the world's axes, in reaches, to CSS pixels.
  project(point) {
    const { x, y, z } = this.world.localToWorld(point.clone()).project(this.viewer.camera);
    return {
      x: ((1 + x) * this.pane.clientWidth) / 2,
      y: ((1 - y) * this.pane.clientHeight) / 2,
      seen: Math.abs(z) < 1,
    };
  }

  // How many pixels a reach spans at the camera's target.
  get zoom() {
    const { camera, controls } = this.viewer;
    return (
      this.pane.clientHeight /
      (2 * camera.position.distanceTo(controls.target) * Math.tan((FIELD * Math.PI) / 360))
    );
  }
}
