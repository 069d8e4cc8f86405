// Shows the packet in the page, or else those that the live server sends.

function openStage() {
  if (document.createElement("canvas").getContext("webgl")) return new Stage();
  byId("canvas").append(
    element("p", "", "The 3D view needs WebGL, which this browser has turned off."),
  );
  return null;
}

const stage = openStage();

function show(reel, frame) {
  showPanel(reel, frame);
  stage?.show(reel, frame);
}

function present(reel) {
  stage?.take(reel);
  const verdict = reel.run?.verdict || reel.frame(0);
  showVerdict(verdict);
  byId("caption").textContent = reel.caption || "";
  document.title = reel.caption || `graspopt: ${verdict.title}`;
  if (reel.run) new Player(reel, show);
  else show(reel, verdict);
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
    const reel = await Reel.read(await response.arrayBuffer());
    present(reel);
    if (reel.last) break;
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

const packet = byId("packet").textContent;
if (packet) Reel.read(decodeBase64(packet)).then(present);
else watch();
