// The curves under a replay: a lane of friction use for each finger, and the joints' torque use.

const [LEFT, RIGHT] = [190, 62]; // the slider's margins in timeline.css
const HEADING = 18;
const CEILING = 1.3; // measured use can pass 1
const MOST_LANES = 40;
const JOINT_COLORS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"]; // Okabe and Ito's

// For each name in a table, its largest value at each tick; NaN where it is absent.
function seriesByName(packet, table, value) {
  const names = table.column("name");
  const found = new Map();
  table.places.forEach((places, tick) => {
    for (const place of places) {
      const name = packet.texts[names[place]];
      if (!found.has(name)) found.set(name, new Float32Array(packet.times.length).fill(NaN));
      const [series, next] = [found.get(name), value(place)];
      if (Number.isNaN(series[tick]) || next > series[tick]) series[tick] = next;
    }
  });
  return found;
}

class Charts {
  constructor(packet) {
    this.packet = packet;
    const { contacts, joints } = packet;
    const series = (table, name, change = (value) => value) => {
      const column = table.column(name);
      return seriesByName(packet, table, (place) => change(column[place], place));
    };
    const marks = contacts.column("marks");
    this.use = series(contacts, "use", (use, i) => (marks[i] & packet.inactive ? NaN : use));
    this.measured = series(contacts, "measuredUse");
    this.failing = series(contacts, "marks", (bits) => +(packet.state(bits).level === FAILING));
    const effort = joints.column("effort");
    this.torque = series(joints, "torque", (torque, place) => Math.abs(torque) / effort[place]);
    const peak = (name) =>
      this.torque.get(name).reduce((most, use) => (use > most ? use : most), 0);
    const saturated = packet.run.events
      .filter((event) => event.kind === "joint")
      .map((event) => event.subject);
    const busiest = [...this.torque.keys()]
      .map((name) => [name, peak(name)])
      .sort((a, b) => b[1] - a[1]);
    this.named = [...new Set([...saturated, ...busiest.map(([name]) => name)])].slice(
      0,
      JOINT_COLORS.length,
    );
    this.torqueTop = saturated.length
      ? 1
      : Math.min(1, [0.1, 0.25, 0.5].find((top) => top > busiest[0]?.[1]) || 1);
    this.lanes = [...this.use.keys()].slice(0, MOST_LANES);
    this.laneHeight = clamp(
      Math.floor((this.named.length ? 112 : 190) / this.lanes.length),
      16,
      48,
    );
    this.jointsAt = HEADING * 2 + this.lanes.length * this.laneHeight;
    this.jointsHeight = this.named.length ? 68 : -HEADING;
    this.height = this.jointsAt + this.jointsHeight + 20;
  }

  x(time) {
    const { times } = this.packet;
    return (
      LEFT + ((time - times[0]) / (times.at(-1) - times[0] || 1)) * (this.width - LEFT - RIGHT)
    );
  }

  timeAt(x) {
    const { times } = this.packet;
    return times[0] + ((x - LEFT) / (this.width - LEFT - RIGHT)) * (times.at(-1) - times[0]);
  }

  // Calls `draw(x, width, low, high)` for each column of pixels, so that no spike is lost.
  columns(series, draw) {
    const { times } = this.packet;
    const edge = (tick) => Math.round(this.x(times[Math.min(tick, times.length - 1)]));
    for (let tick = 0; tick < times.length;) {
      const x = edge(tick);
      let [low, high] = [Infinity, -Infinity];
      for (; tick < times.length && edge(tick) === x; tick++) {
        if (series[tick] < low) low = series[tick];
        if (series[tick] > high) high = series[tick];
      }
      draw(x, Math.max(edge(tick) - x, 1), low, high);
    }
  }

  curve(context, series, y, color, width) {
    let points = [];
    this.columns(series, (x, span, low, high) => {
      if (high >= 0) return points.push([x, y(low)], [x, y(high)], [x + span, y(high)]);
      stroke(context, color, width, points);
      points = [];
    });
    stroke(context, color, width, points);
  }

  band(context, series, top, height, color) {
    context.fillStyle = color;
    this.columns(series, (x, span, _, high) => high > 0 && context.fillRect(x, top, span, height));
  }

  level(context, y) {
    context.setLineDash([3, 3]);
    stroke(context, "#b4bcc9", 1, [
      [LEFT, y],
      [this.width - RIGHT, y],
    ]);
    context.setLineDash([]);
  }

  name(context, text, y, color) {
    let shown = text;
    for (let keep = 40; context.measureText(shown).width > LEFT - 36; keep--)
      shown = `${text.slice(0, keep)}…`;
    write(context, shown, LEFT - 12, y, color, "right");
  }

  // Triangles where a contact or a joint first fails, and where it first reaches each limit.
  flags(context, kind, subject, y) {
    const own = this.packet.run.events.filter(
      (event) => event.kind === kind && event.subject === subject,
    );
    const failures = own.filter((event) => event.level === FAILING).slice(0, 1);
    for (const event of [...failures, ...own.filter(({ saturates }) => saturates)]) {
      const x = this.x(this.packet.times[event.tick]);
      stroke(context, "#fff", 2.5, [
        [x, y + 3],
        [x - 5.5, y - 6],
        [x + 5.5, y - 6],
        [x, y + 3],
      ]);
      context.fillStyle = event.level === FAILING ? FAULT : INK;
      context.fill();
    }
  }

  lane(context, name, top) {
    const height = this.laneHeight - 2;
    const y = (use) => top + height * (1 - Math.min(use, CEILING) / CEILING);
    this.band(
      context,
      this.failing.get(name).map((value) => value + 1),
      top,
      height,
      "#f3f5f8",
    );
    this.band(context, this.failing.get(name), top, height, `${FAULT}40`);
    this.columns(this.use.get(name), (x, span, _, high) => {
      context.fillStyle = useColor(this.packet.ramp, high);
      if (high >= 0) context.fillRect(x, y(high), span, Math.max(y(0) - y(high), 1));
    });
    this.level(context, y(1));
    this.curve(context, this.measured.get(name), y, INK, 1);
    this.flags(context, "contact", name, y(1));
    this.name(context, name, top + height / 2, INK);
  }

  joints(context) {
    const y = (use) => this.jointsAt + this.jointsHeight * (1 - use / this.torqueTop);
    write(context, "Torque use", 16, this.jointsAt - 8, SOFT);
    write(
      context,
      `dashes at ${percent(this.torqueTop)} of the limit`,
      this.width - RIGHT,
      this.jointsAt - 8,
      QUIET,
      "right",
    );
    this.level(context, y(this.torqueTop));
    for (const series of this.torque.values()) this.curve(context, series, y, "#c3cad5", 1);
    [...this.named.entries()].reverse().forEach(([index, name]) => {
      this.curve(context, this.torque.get(name), y, JOINT_COLORS[index], 1.8);
      this.name(context, name, this.jointRow(index), JOINT_COLORS[index]);
    });
    for (const name of this.torque.keys()) this.flags(context, "joint", name, y(1));
  }

  jointRow(index) {
    return this.jointsAt + 9 + 16 * index;
  }

  axis(context) {
    const { times, run } = this.packet;
    const bottom = this.height - 19;
    stroke(context, "#cfd6e0", 1, [
      [LEFT, bottom],
      [this.width - RIGHT, bottom],
    ]);
    const step = Math.max(roundStep((times.at(-1) - times[0]) / 6 || 1), run.unit ? 0 : 1);
    const places = clamp(-Math.floor(Math.log10(step)), 0, 20);
    for (let i = 0; i < 16; i++) {
      const time = (Math.ceil(times[0] / step) + i) * step;
      if (time <= times.at(-1))
        write(
          context,
          `${time.toFixed(places)} ${run.unit}`,
          this.x(time),
          bottom + 11,
          SOFT,
          "center",
        );
    }
    for (const event of run.events) {
      if (event.kind !== "grasp" || event.level !== FAILING) continue;
      const x = this.x(times[event.tick]);
      stroke(context, FAULT, 2, [
        [x, HEADING - 2],
        [x, bottom],
      ]);
    }
  }

  draw() {
    this.width = byId("charts").clientWidth;
    const context = freshContext(byId("curves"), this.width, this.height);
    const anyMeasured = [...this.measured.values()].some((uses) => uses.some((use) => use >= 0));
    const key = [
      "▼ first saturates",
      "dashes at 100%",
      anyMeasured && "black line: measured",
      "pink: failing",
    ];
    write(context, "Friction use", 16, 9, SOFT);
    write(context, key.filter(Boolean).join("  ·  "), this.width - RIGHT, 9, QUIET, "right");
    this.lanes.forEach((name, index) =>
      this.lane(context, name, HEADING + index * this.laneHeight),
    );
    if (this.named.length) this.joints(context);
    this.axis(context);
  }

  // The cursor, and each curve's value under it.
  follow(tick) {
    const context = freshContext(byId("cursor"), this.width, this.height);
    const x = this.x(this.packet.times[tick]);
    stroke(context, INK, 1, [
      [x, 0],
      [x, this.height - 19],
    ]);
    const readout = (use, y, color) =>
      write(context, percent(use), this.width - 16, y, color, "right");
    this.lanes.forEach((name, i) =>
      readout(this.use.get(name)[tick], HEADING + (i + 0.5) * this.laneHeight, INK),
    );
    this.named.forEach((name, i) =>
      readout(this.torque.get(name)[tick], this.jointRow(i), JOINT_COLORS[i]),
    );
  }
}
