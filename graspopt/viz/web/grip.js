// A grip's command: what to send each joint, and its torque in the case that is shown.

function commandTable(packet, frame) {
  if (!frame.joints.length) return [];
  const { q, setpoint, gain, torque } = packet.command;
  const largest = Math.max(...torque.map(Math.abs), ...frame.joints.map((j) => Math.abs(j.torque)));
  const angle = (value) => (value === null ? "–" : (+value.toFixed(4)).toFixed(4).replace("-", "−"));
  const cell = (content, kind = "") => element("td", kind, content);
  const rows = frame.joints.map((joint, i) => {
    const now = figure(joint.torque, 1000 * largest);
    const row = element(
      "tr",
      joint.saturated ? "bad" : "",
      cell(joint.name),
      cell(element("b", "", angle(setpoint[i]))),
      cell(gain[i] ? brief(gain[i]) : "none"),
      cell(figure(torque[i], 1000 * largest)),
      cell(joint.saturated ? `✕ ${now}` : now),
      cell(jointBar(packet, joint)),
    );
    row.title = `${joint.name}: touches at ${angle(q[i])}; limit ${figure(joint.effort)}`;
    return row;
  });
  const headings = ["Joint", "Set-point", "Gain", "Torque", "This load", "Use"];
  const head = element("tr", "", ...headings.map((text) => element("th", "", text)));
  const table = element("table", "", head, ...rows);
  const units = "In rad and N·m, or m and N if it slides. Torque is that under no load.";
  table.createCaption().append(units);
  return [table];
}
