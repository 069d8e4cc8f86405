// Reads the packets that codec.py writes.

class Table {
  // `counts` gives the number of rows at each tick; without it, a tick is one row.
  constructor(bytes, { start, width, rows, columns }, counts = null) {
    this.rows = rows;
    this.columns = new Map();
    let series = 0;
    for (const [name, size] of columns) {
      this.columns.set(name, [series, size]);
      series += size || 1;
    }
    const total = rows * series;
    const raw = new Uint8Array(8 * total);
    for (let plane = 0, at = start, byte = 0; plane < width; plane++) {
      for (let i = 0; i < total; i++) raw[8 * i + 7 - plane] = byte = (byte + bytes[at++]) & 255;
    }
    this.values = new Float64Array(raw.buffer);
    if (counts) this.locate(counts);
  }

  // All ticks' first rows are stored together, then their second rows, and so on.
  locate(counts) {
    const next = [0];
    for (const count of counts) {
      for (let slot = 1; slot <= count; slot++) next[slot] = (next[slot] || 0) + 1;
    }
    for (let slot = 1; slot < next.length; slot++) next[slot] += next[slot - 1];
    this.places = Array.from(counts, (count) => Array.from({ length: count }, (_, i) => next[i]++));
  }

  column(name, part = 0) {
    const first = (this.columns.get(name)[0] + part) * this.rows;
    return this.values.subarray(first, first + this.rows);
  }

  row(place) {
    const row = {};
    for (const [name, [first, size]] of this.columns) {
      const read = (_, part) => this.values[(first + part) * this.rows + place];
      row[name] = size ? Array.from({ length: size }, read) : read(null, 0);
    }
    return row;
  }

  at(tick) {
    return this.places[tick].map((place) => this.row(place));
  }
}

class Packet {
  static async read(deflated) {
    // A Blob would go through another process, which a headless screenshot does not wait for.
    const source = new ReadableStream({
      start(queue) {
        queue.enqueue(new Uint8Array(deflated));
        queue.close();
      },
    });
    const stream = source.pipeThrough(new DecompressionStream("deflate"));
    return new Packet(new Uint8Array(await new Response(stream).arrayBuffer()));
  }

  constructor(bytes) {
    const end = 4 + new DataView(bytes.buffer).getUint32(0);
    Object.assign(this, JSON.parse(new TextDecoder().decode(bytes.subarray(4, end))));
    this.bytes = bytes.subarray(end);
    this.ticks = new Table(this.bytes, this.ticks);
    this.times = new Table(this.bytes, this.times).column("time");
    for (const name of ["contacts", "joints", "bodies"]) {
      this[name] = new Table(this.bytes, this[name], this.ticks.column(name));
    }
  }

  // The highest level among some marks, and their words.
  state(bits) {
    const found = this.marks.filter(([bit]) => bits & bit);
    const level = Math.max(0, ...found.map((mark) => mark[1]));
    return { level, words: found.map((mark) => mark[2]) };
  }

  frame(tick) {
    const frame = this.ticks.row(tick);
    for (const key of ["title", "reason", "goal"]) frame[key] = this.texts[frame[key]];
    frame.ok = !Number.isNaN(frame.objective);
    frame.bodies = this.bodies.at(tick);
    frame.joints = this.joints.at(tick).map((joint) => ({
      ...joint,
      name: this.texts[joint.name],
      use: Math.abs(joint.torque) / joint.effort,
    }));
    frame.contacts = this.contacts.at(tick).map((contact) => ({
      ...contact,
      ...this.state(contact.marks),
      name: this.texts[contact.name],
      pad: this.texts[contact.pad],
      section: this.sections[contact.section],
      hasDerated: !Number.isNaN(contact.derated[0]),
      hasMeasured: !Number.isNaN(contact.measuredUse),
      inactive: (contact.marks & this.inactive) !== 0,
      outside: (contact.marks & this.outside) !== 0,
    }));
    return frame;
  }
}
