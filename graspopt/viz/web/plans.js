// What a page of plans adds to that of a grip: the obstacles, and the hand's way to its grasp.

const APPROACH = "#0b7a5b";
const OBSTACLE = "#cdbfa6";
const SHADOW = "#cfc5b5";
const ON_THE_LINE = 0.6; // of the slider; in the rest the fingers close
const APPROACH_TIME = 2000; // ms

class ObstacleModel extends THREE.Group {
  constructor(packet, [solid]) {
    super();
    this.name = "obstacle";
    const geometry = solidGeometry(packet, solid, 64);
    const look = { color: OBSTACLE, opacity: 0.55, transparent: true, depthWrite: false };
    this.add(new THREE.Mesh(geometry, new THREE.MeshLambertMaterial(look)));
    this.add(faintLines(edgeGeometry(solid, geometry), SOFT, 0.35));
  }
}

// The object, flattened on what it stands on.
class ShadowModel extends THREE.Group {
  constructor(packet, [solid]) {
    super();
    this.name = "shadow";
    const look = { color: SHADOW, transparent: true, depthWrite: false };
    this.add(new THREE.Mesh(solidGeometry(packet, solid, 64), new THREE.MeshBasicMaterial(look)));
    this.children[0].renderOrder = ORDER.object / 2;
    this.scale.z = 1e-4;
  }

  cast(row, height) {
    place(this.children[0], row);
    this.position.z = height;
  }
}

class PlanView {
  constructor(packet, stage) {
    Object.assign(this, { packet, stage, slider: byId("way") });
    document.body.classList.add("plans");
    if (!stage) return;
    byId("approach").hidden = false;
    this.arrow = new Arrow("approach", 0.03);
    stage.world.add(this.arrow);
    this.slider.addEventListener("input", () => this.stopAt(this.slider.valueAsNumber));
    byId("go").addEventListener("click", () => this.play());
  }

  // Before a plan's frame is shown.
  choose(tick) {
    const { packet, stage } = this;
    this.plan = packet.run.plans[tick];
    packet.command = this.plan.command;
    packet.view = { ...packet.view, ...this.plan.view };
    showVerdict(this.plan.verdict);
    byId("now").textContent = this.plan.load;
    if (!stage) return;
    stage.view = packet.view;
    if (!stage.steered) stage.aim();
  }

  // After it.
  surround() {
    const { stage, plan } = this;
    if (!stage) return;
    plan.obstacles.forEach((row, index) =>
      place(stage.model(`obstacle ${index}`, row.model, stage.world, ObstacleModel), row),
    );
    this.arrow.set(vector(plan.arrow), vector(plan.way), APPROACH);
    stage.avoided = [0.7, 0.85, 1].map((share) =>
      vector(plan.arrow).addScaledVector(vector(plan.way), share),
    );
    if (plan.floor !== null) {
      const { held, bodies } = stage.frame;
      stage.model("shadow", held, stage.world, ShadowModel).cast(bodies.at(-1), plan.floor);
    }
    this.stopAt(1);
  }

  stopAt(share) {
    cancelAnimationFrame(this.request);
    this.move(share);
  }

  // From 0, open at the start of the line, to 1, closed.
  move(share) {
    const { stage, plan } = this;
    this.slider.value = share;
    const steps = plan.closing.length - 1;
    const closed = clamp((share - ON_THE_LINE) / (1 - ON_THE_LINE), 0, 1) * steps;
    const step = Math.min(Math.floor(closed), steps - 1);
    const back = vector(plan.way).multiplyScalar(Math.min(share / ON_THE_LINE - 1, 0));
    const next = new THREE.Object3D();
    stage.hand.children.forEach((body, index) => {
      place(body, plan.closing[step][index]);
      place(next, plan.closing[step + 1][index]);
      body.position.lerp(next.position, closed - step).add(back);
      body.quaternion.slerp(next.quaternion, closed - step);
    });
    const holds = share === 1;
    stage.contacts.forEach((each, i) => (each.visible = holds && i < stage.frame.contacts.length));
    stage.load.visible = holds;
    document.body.classList.toggle("approaching", !holds);
    stage.viewer.set_dirty();
  }

  play() {
    this.stopAt(0);
    const start = performance.now();
    const advance = () => {
      const share = Math.min((performance.now() - start) / APPROACH_TIME, 1);
      this.move(share);
      if (share < 1) this.request = requestAnimationFrame(advance);
    };
    this.request = requestAnimationFrame(advance);
  }
}
