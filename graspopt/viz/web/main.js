// Shows the packet in the page, or else those that the live server sends.

function openStage() {
  if (document.createElement("canvas").getContext("webgl")) return new Stage();
  byId("canvas").append(
    element("p", "", "The 3D view needs WebGL, which this browser has turned off."),
  );
  return null;
}

const stage = openStage();

function show(packet, frame) {
  showPanel(packet, frame);
  stage?.show(packet, frame);
}

function present(packet) {
  stage?.take(packet);
  const verdict = packet.run?.verdict || packet.frame(0);
  showVerdict(verdict);
  byId("caption").textContent = packet.caption || "";
  document.title = packet.caption || `graspopt: ${verdict.title}`;
  document.body.classList.toggle("grip", Boolean(packet.command));
  if (packet.run) new Player(packet, show);
  else show(packet, verdict);
  requestAnimationFrame(() => (document.body.dataset.ready = "true"));
}

// Asks for a frame only once the last is on screen, so a slow or hidden page costs the loop less.
async function watch() {
  const page = Math.random().toString(36).slice(2);
  byId("title").textContent = "Waiting for the first solution";
  byId("link").textContent = "● live";
  for (;;) {
    const response = await fetch(`frame?page=${page}`).catch(() => null);
    if (response?.status === 204) continue;
    if (response?.status !== 200) break;
    const packet = await Packet.read(await response.arrayBuffer());
    present(packet);
    if (packet.last) break;
    await new Promise(requestAnimationFrame);
  }
  byId("link").textContent = "The viewer has closed";
}

function decodeBase64(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

const embedded = byId("packet").textContent;
if (embedded) Packet.read(decodeBase64(embedded)).then(present);
else watch();
