/** The live page: asks the server for the status once a second, and draws it over the report of the current plan. */
const PHASES = {
  join: "Connecting to the vehicle", locate: "Landed", arrive: "Landed", inspect: "Checking the vehicle",
  recharge: "Charging", wait: "Ready", gate: "Checking before take-off", "lift-off": "Taking off", flight: "Flying",
  touchdown: "Landing", finish: "Finishing the cycle", done: "Finished", finished: "Finished",
  stopped: "The supervisor is not running", halted: "Stopped",
};
const dotsAt = (points) => points.map(([x, north]) => `M${x},${-north}h.01`).join("");
const timeOf = (seconds) =>
  new Date(seconds * 1000).toLocaleString([], { weekday: "short", hour: "2-digit", minute: "2-digit" });
const [wayLine, ...vehicleDots] = ["way", "vehicle rim", "vehicle"].map((name) => draw(one("#ground"), "path", { class: name }));
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
let shownEvents = "";
let shownNews = "";

function say(text, mood) {
  Object.assign(one("#doing"), { textContent: text, className: mood });
}

function showStatus(status) {
  const parts = [PHASES[status.phase] ?? status.phase];
  if (status.halted) parts.push(status.halted);
  if (status.waiting) parts.push(`waiting${status.until_s ? ` until ${timeOf(status.until_s)}` : ""}: ${status.waiting}`);
  if (status.order && !status.waiting?.startsWith("orders")) parts.push(`order: ${status.order}`);
  if (status.replace_pack) parts.push(`replace the pack: it holds ${Math.round(100 * status.pack_capacity)}% of its label`);
  if (status.closed.length) parts.push(`closed: ${status.closed.join(", ")}`);
  say(parts.join(" · "), status.halted || !status.running ? "wrong" : status.phase === "wait" ? "waits" : "");
  const texts = {
    place: status.destination ? `to ${status.destination}` : (status.station ?? "off a station"),
    "place-note": status.destination ? `${number(status.height_m ?? 0)} m above take-off` : "on the ground",
    charge: status.charge === null ? "unknown" : `${Math.round(100 * status.charge)}%`,
    "charge-note": `${counted(status.landings, "landing")} so far`,
    cycle: `${number(status.done.length)} of ${number(status.sensors)}`,
    "cycle-note": `${counted(status.cycles, "cycle")} finished`,
  };
  for (const [name, text] of Object.entries(texts)) one(`#now-${name}`).textContent = text;
}

function showNews(lines) {
  if (shownNews === (shownNews = JSON.stringify(lines))) return;
  const element = (name, properties) => Object.assign(document.createElement(name), properties);
  const rows = lines.map(([label, text, isAlarming]) => {
    const row = element("li", { className: isAlarming ? "wrong" : "" });
    row.append(element("b", { textContent: label }), element("span", { textContent: text }));
    return row;
  });
  one("#news").replaceChildren(...rows);
}

function showOnTheMap(status) {
  const done = new Set(status.done);
  // With no supervisor, every sensor will run dry in the end.
  const dying = status.running && !status.halted ? status.running_dry : [];
  const troubled = new Set([...status.closed, ...[...status.dry, ...dying].map(({ sensor }) => sensor)]);
  const placesOf = (sites) => dotsAt(sites.map(([, x, north]) => [x, north]));
  const sensors = data.sites.slice(data.stationCount);
  one("#ground .sensors.done").setAttribute("d", placesOf(sensors.filter(([id]) => done.has(id))));
  one("#ground .sensors:not(.done)").setAttribute("d", placesOf(sensors.filter(([id]) => !done.has(id))));
  one("#ground .troubled").setAttribute("d", placesOf(data.sites.filter(([id, , , , state]) => state || troubled.has(id))));
  wayLine.setAttribute("d", status.way_m.length ? `M${status.way_m.map(([x, north]) => `${x},${-north}`).join(" ")}` : "");
  for (const dot of vehicleDots) dot.setAttribute("d", status.position_m ? dotsAt([status.position_m]) : "");
}

function showEvents(events) {
  if (shownEvents === (shownEvents = JSON.stringify(events))) return;
  const rows = [...events].reverse().map(([seconds, text]) => {
    const row = document.createElement("li");
    row.append(Object.assign(document.createElement("time"), { textContent: timeOf(seconds) }), text);
    return row;
  });
  one("#events ol").replaceChildren(...rows);
}

async function follow() {
  try {
    const status = await (await fetch("status.json", { signal: AbortSignal.timeout(8000) })).json();
    if (status.plan_version !== data.liveVersion) return location.reload();
    showNews(status.sensor_news);
    showStatus(status);
    showOnTheMap(status);
    showEvents(status.events);
  } catch {
    say("No answer from padhop. What is shown may be out of date.", "wrong");
  }
  setTimeout(follow, 1000);
}

one("#details").prepend(one("#events"));
// The plan's figures and warnings matter less here than the map does.
one("#details").append(...all("#warnings, #planned-figures"));
const vehicleKey = document.createElement("li");
vehicleKey.append(Object.assign(document.createElement("i"), { className: "key vehicle" }), "vehicle");
one("#legend").prepend(vehicleKey);
one('[data-needs="#ground .done[d]"]').hidden = false;
follow();
