// Play, pause and the slider of a replay. A grip is one whose ticks are its cases, with no timeline,
// and so is a list of plans.

const UNTIMED = 10; // s, that a long run without times takes to play
const MOST_EVENTS = 60;

class Player {
  constructor(packet, show) {
    Object.assign(this, { packet, show, slider: byId("slider") });
    document.body.classList.add("replay");
    byId("now").hidden = false;
    if (packet.run.plans) this.plans = new PlanView(packet, stage);
    if (packet.run.cases) this.listCases();
    else this.openTimeline();
    byId("events").hidden = !this.events.length;
    addEventListener("keydown", (event) => this.key(event));
    this.stopAt(packet.run.start);
  }

  openTimeline() {
    const { times, run } = this.packet;
    this.charts = new Charts(this.packet);
    byId("timeline").hidden = false;
    Object.assign(this.slider, { min: times[0], max: times.at(-1) });
    this.rate = run.unit ? 1 : Math.max(times.length / UNTIMED, 10);
    this.listEvents();

    this.slider.addEventListener("input", () =>
      this.stopAt(this.tickAt(this.slider.valueAsNumber)),
    );
    byId("play").addEventListener("click", () => this.play(!this.playing));
    for (const type of ["pointerdown", "pointermove"]) {
      byId("cursor").addEventListener(type, (event) => {
        if (event.buttons) this.stopAt(this.tickAt(this.charts.timeAt(event.offsetX)));
      });
    }
    addEventListener("resize", () => this.redraw());
    this.charts.draw();
  }

  redraw() {
    this.charts.draw();
    this.charts.follow(this.tick);
  }

  key(event) {
    if (event.target.id === "way" && /Left|Right/.test(event.key)) return;
    const inList = this.packet.run.cases ? { ArrowUp: -1, ArrowDown: 1 } : {};
    const step = { ArrowLeft: -1, ArrowRight: 1, ...inList }[event.key];
    if (step)
      this.stopAt(
        clamp(this.tick + step * (event.shiftKey ? 10 : 1), 0, this.packet.times.length - 1),
      );
    else if (event.key === " " && !event.target.matches("button, select")) this.play(!this.playing);
    else return;
    event.preventDefault();
  }

  moment(tick) {
    const { times, run } = this.packet;
    return run.unit ? `${times[tick].toFixed(run.decimals)} ${run.unit}` : `tick ${tick}`;
  }

  listCases() {
    this.rate = 1;
    this.events = this.packet.run.cases.map(({ name, load, level, state }, tick) => {
      const parts = [element("b", "", name), element("span", "", load), element("em", "", state)];
      return this.listed(tick, level, ...parts);
    });
  }

  listed(tick, level, ...parts) {
    const button = element("button", `level-${level}`, ...parts);
    button.addEventListener("click", () => this.stopAt(tick));
    byId("events").append(element("li", "", button));
    return { tick, button };
  }

  // One line for all that do the same thing at the same tick.
  listEvents() {
    const groups = new Map();
    for (const event of this.packet.run.events) {
      const key = `${event.tick} ${event.what}`;
      if (!groups.has(key)) groups.set(key, { ...event, subjects: [] });
      groups.get(key).subjects.push(event.subject);
    }
    const kept = [...groups.values()].filter(
      (group, index) => index < MOST_EVENTS || ["grasp", "constraint", "caveat"].includes(group.kind),
    );
    this.events = kept.map(({ tick, level, subjects, what }) => {
      const who = element(
        "b",
        "",
        subjects.slice(0, 4).join(", ") + (subjects.length > 4 ? ", …" : ""),
      );
      const text = element("span", "", who, subjects.length > 1 ? ": each " : " ", what);
      return this.listed(tick, level, element("time", "", this.moment(tick)), " ", text);
    });
  }

  // The tick nearest to a time.
  tickAt(time) {
    const { times } = this.packet;
    let [low, high] = [0, times.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (times[middle] <= time) low = middle;
      else high = middle;
    }
    return time - times[low] < times[high] - time ? low : high;
  }

  seek(tick) {
    this.slider.value = this.packet.times[tick];
    if (tick === this.tick) return;
    this.tick = tick;
    const frame = this.packet.frame(tick);
    if (this.charts) this.followTime(tick, frame);
    else this.followCase(tick);
    this.plans?.choose(tick);
    this.show(this.packet, frame);
    this.plans?.surround();
  }

  followCase(tick) {
    const { name, load, level } = this.packet.run.cases[tick];
    Object.assign(byId("now"), { className: `level-${level}`, textContent: `${name}: ${load}` });
    for (const each of this.events) each.button.setAttribute("aria-current", each.tick === tick);
    this.events[tick].button.scrollIntoView({ block: "nearest" });
  }

  followTime(tick, frame) {
    byId("clock").textContent = this.moment(tick);
    Object.assign(byId("now"), { className: `level-${frame.level}`, title: frame.reason });
    byId("now").textContent = `${this.moment(tick)}: ${frame.title}`;
    for (const event of this.events) event.button.classList.toggle("ahead", event.tick > tick);
    this.charts.follow(tick);
  }

  stopAt(tick) {
    this.play(false);
    this.seek(tick);
  }

  play(playing) {
    this.playing = playing;
    byId("play").setAttribute("aria-label", playing ? "Pause" : "Play");
    cancelAnimationFrame(this.request);
    if (!playing) return;
    const { times } = this.packet;
    let time = this.tick === times.length - 1 ? times[0] : times[this.tick];
    let before = performance.now();
    const advance = () => {
      const now = performance.now();
      time += (Math.min(now - before, 250) / 1000) * this.rate * Number(byId("speed").value);
      before = now;
      if (time >= times.at(-1)) return this.stopAt(times.length - 1);
      this.seek(this.tickAt(time));
      this.request = requestAnimationFrame(advance);
    };
    this.request = requestAnimationFrame(advance);
  }
}
