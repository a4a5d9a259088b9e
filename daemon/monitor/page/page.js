// Draws live.json twice a second. Every string from the daemon goes in as text, never as markup.
"use strict";

const POLL_MS = 500;
const HISTORY_S = 60;
const ROW_PX = 46;
const rates = [];
let latest = null;
let paused = false;

const byId = (id) => document.getElementById(id);
const fixed = (value, decimals) => (value === null ? "–" : value.toFixed(decimals));
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);

function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function cleared(id) {
  const node = byId(id);
  node.replaceChildren();
  return node;
}

function showKey(id, entries) {
  const key = cleared(id);
  for (const [colour, title] of entries) add(key, "span", { class: colour }, title);
}

function showEmpty(svg, text) {
  add(svg, "text", { x: "50%", y: "50%" }, text);
}

// Round values from low to high, about `count` of them.
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const values = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) values.push(Number((i * step).toPrecision(6)));
  return values;
}

// Draws axes, and returns the functions that turn values into pixels.
function axes(svg, [left, right], [bottom, top], { yTicks = ticks(bottom, top, 5), yLabel = String, unit = "" } = {}) {
  const width = svg.clientWidth - 8;
  const height = svg.clientHeight - 18;
  const x = (value) => 36 + ((value - left) / (right - left)) * (width - 36);
  const y = (value) => height - ((value - bottom) / (top - bottom)) * (height - 6);
  for (const value of yTicks) {
    add(svg, "line", { class: "rule", x1: x(left), x2: x(right), y1: y(value), y2: y(value) });
    add(svg, "text", { class: "end", x: 30, y: y(value) }, yLabel(value));
  }
  for (const value of ticks(left, right, width / 60))
    add(svg, "text", { x: x(value), y: height + 12 }, value + unit);
  return { x, y };
}

function trace(svg, points, floor, classes) {
  add(svg, "polygon", { class: `area ${classes}`, points: [[points[0][0], floor], ...points, [points.at(-1)[0], floor]].join(" ") });
  add(svg, "polyline", { class: `trace ${classes}`, points: points.join(" ") });
}

function drawHeader(live) {
  const { cell } = live;
  const health = { running: "good", attached: "good", stalled: "bad" }[live.state] ?? "fair";
  document.title = `mrbs ${live.name}`;
  byId("name").textContent = live.name;
  byId("state").textContent = live.state;
  byId("state").className = `pill ${health}`;
  byId("cell").textContent = [
    live.role, `${cell.frequency_mhz} MHz`, `${cell.bandwidth_mhz} MHz wide`, cell.duplex,
    cell.antennas > 1 ? "2 antennas" : "1 antenna", live.radio.description,
  ].join(" · ");
  byId("advice").textContent = live.deadlines.advice;
  byId("advice").hidden = !live.deadlines.advice;
}

function drawFigures(live) {
  const links = live.stations.flatMap((station) => [station.dl, station.ul]);
  const bursts = sum(links, (link) => link.transmissions);
  const { margin_us: margin, missed, lockstep } = live.deadlines;
  const list = cleared("figures");
  for (const [title, value, unit, colour] of [
    ["Attached", live.attached, `of ${live.stations.length}`],
    ["Downlink", fixed(rates.at(-1).dl, 2), "Mbit/s", "dl"],
    ["Uplink", fixed(rates.at(-1).ul, 2), "Mbit/s", "ul"],
    ["Retransmitted", fixed(bursts ? (100 * sum(links, (link) => link.retransmissions)) / bursts : null, 1), "% of bursts"],
    ["Deadline margin", fixed(margin.p001, 0), "µs at p0.1", margin.p001 < 0 ? "bad" : ""],
    [lockstep ? "Would have missed" : "Missed", missed, `of ${margin.count}`, missed ? "fair" : ""],
  ]) {
    const figure = add(list, "div");
    add(figure, "dt", {}, title);
    add(add(figure, "dd", { class: colour ?? "" }, value), "span", { class: "quiet" }, unit);
  }
}

function linkQuality(station) {
  if (!station.attached) return "absent";
  const known = [station.dl.snr_db, station.ul.snr_db].filter((snr) => snr !== null);
  const snr = Math.min(...known);
  return known.length === 0 ? "reference" : snr >= 15 ? "good" : snr >= 6 ? "fair" : "bad";
}

// The stations come depth first. Each leaf gets a row, and each parent the middle of its children's.
function layOutTree(live) {
  const nodes = [{ name: live.name, role: live.role, depth: 0, attached: true }, ...live.stations].map(
    (station) => ({ station, children: [] }));
  const path = [];
  for (const node of nodes) {
    path[node.station.depth] = node;
    node.parent = path[node.station.depth - 1];
    node.parent?.children.push(node);
  }
  const leaves = nodes.filter((node) => node.children.length === 0);
  leaves.forEach((node, row) => (node.row = row));
  for (const node of [...nodes].reverse()) node.row ??= (node.children[0].row + node.children.at(-1).row) / 2;
  return { nodes, rows: leaves.length };
}

function drawTree(live) {
  const svg = cleared("tree");
  const { nodes, rows } = layOutTree(live);
  const depth = Math.max(1, ...live.stations.map((station) => station.depth));
  const half = Math.max(34, ...nodes.map((node) => 8 + 3.8 * node.station.name.length));
  const width = Math.max(svg.parentNode.clientWidth, depth * (2 * half + 120) + 2 * half + 4);
  const height = Math.max(200, rows * ROW_PX);
  Object.assign(svg.style, { width: `${width}px`, height: `${height}px` });
  const x = (node) => half + 2 + (node.station.depth * (width - 2 * half - 4)) / depth;
  const y = (node) => ((node.row + 0.5) * height) / rows;
  for (const node of nodes) {
    const { station, parent } = node;
    const quality = parent ? linkQuality(station) : "dl";
    const group = add(svg, "g", { class: quality });
    if (parent) {
      const [from, to] = [x(parent) + half, x(node) - half];
      const bend = Math.max(from + 20, to - 100);
      const middle = (from + bend) / 2;
      add(group, "path", { class: `link ${quality}`, d: `M${from} ${y(parent)}C${middle} ${y(parent)} ${middle} ${y(node)} ${bend} ${y(node)}H${to}` });
      const label = station.attached ? `${fixed(station.dl.snr_db, 0)} / ${fixed(station.ul.snr_db, 0)} dB` : "gone";
      add(group, "text", { class: "tinted", x: to - 46, y: y(node) - 10 }, label);
    }
    add(group, "rect", { class: "node", x: x(node) - half, y: y(node) - 18, width: 2 * half, height: 36, rx: station.role === "mobile" ? 18 : 6 });
    add(group, "text", { class: "strong", x: x(node), y: y(node) - 6 }, station.name);
    add(group, "text", { x: x(node), y: y(node) + 8 }, station.role);
  }
}

function drawThroughput() {
  const svg = cleared("throughput");
  const now = rates.at(-1).time;
  const top = 1.15 * Math.max(1, ...rates.flatMap((rate) => [rate.dl, rate.ul]));
  const span = Math.max(10, now - rates[0].time);
  const { x, y } = axes(svg, [-span, 0], [0, top], { unit: " s" });
  for (const direction of ["dl", "ul"])
    trace(svg, rates.map((rate) => [x(rate.time - now), y(rate[direction])]), y(0), direction);
}

// The rectangles of a signal, as [first symbol, symbols, first PRU, PRUs], counting symbols through the frame.
function placesOf(signal, frame, starts) {
  const first = starts[Math.max(signal.subframe, 0)];
  const end = starts[Math.min(signal.subframe + signal.subframes, frame.symbols.length)];
  if (signal.kind === "preamble" || signal.kind === "early-amble") return [[first, 1, 0, frame.prus]];
  if (signal.kind === "late-amble") return [[end - 1, 1, 0, frame.prus]];
  if (signal.kind === "header")
    return [signal.cell, frame.prus - 1 - signal.cell].map((pru) => [first + 1, end - first - 2, pru, 1]);
  if (signal.kind === "ack") return [[first + 1, 4, signal.pru, signal.prus]];
  return [[first + signal.skip_first, end - first - signal.skip_first - signal.skip_last, signal.pru, signal.prus]];
}

function colourOf(signal) {
  if (signal.kind.endsWith("amble")) return "reference";
  if (signal.kind !== "burst") return signal.kind === "header" ? "control" : signal.kind;
  if (signal.present && !signal.ok) return "bad";
  return signal.retransmission ? "retransmission" : signal.direction;
}

function describe(signal) {
  const outcome = signal.sent ? "sent" : signal.ok ? "received" : signal.present ? "failed its CRC" : "nothing heard";
  const burst = signal.kind === "burst"
    ? [signal.station, signal.modulation, `${signal.bytes} bytes`, signal.streams > 1 && "2 streams", signal.retransmission && "retransmission"]
    : [];
  return [`${signal.direction.toUpperCase()} ${signal.kind}`, ...burst, outcome].filter(Boolean).join(", ");
}

function drawZones(svg, direction, part, x, top) {
  const name = direction.toUpperCase();
  const zones = part.access > 0 && part.access < part.count
    ? [[`${name} access zone`, 0, part.access], [`${name} relay zone`, part.access, part.count]]
    : [[name, 0, part.count]];
  for (const [title, from, to] of zones) {
    const [left, right] = [x(part.first + from) + 2, x(part.first + to) - 2];
    add(svg, "rect", { class: `solid ${direction}`, x: left, y: top + 15, width: right - left, height: 2 });
    add(svg, "text", { class: `tinted ${direction}`, x: (left + right) / 2, y: top + 6 }, title);
  }
}

// One direction's subframes, with time across and PRUs upwards, between two heights.
function drawDirection(svg, frame, direction, top, bottom) {
  const starts = [0];
  for (const symbols of frame.symbols) starts.push(starts.at(-1) + symbols);
  const x = (symbol) => 36 + (symbol * (svg.clientWidth - 37)) / starts.at(-1);
  const y = (pru) => bottom - (pru * (bottom - top - 22)) / frame.prus;
  const box = ([symbol, symbols, pru, prus]) =>
    ({ x: x(symbol), y: y(pru + prus), width: x(symbol + symbols) - x(symbol), height: y(pru) - y(pru + prus) });
  const part = frame[direction];
  drawZones(svg, direction, part, (subframe) => x(starts[subframe]), top);
  for (let i = part.first; i < part.first + part.count; i++) {
    const slot = box([starts[i], frame.symbols[i], 0, frame.prus]);
    add(svg, "rect", { class: "slot", ...slot });
    if (bottom > svg.clientHeight / 2) add(svg, "text", { x: slot.x + slot.width / 2, y: bottom + 10 }, i);
  }
  if (part.first === 0 || direction === "dl")
    for (const pru of [0, frame.prus / 2, frame.prus]) add(svg, "text", { class: "end", x: 30, y: y(pru) }, pru);
  // What was listened for in vain goes underneath.
  const signals = frame.signals.filter((signal) => signal.direction === direction).sort((a, b) => a.present - b.present);
  for (const signal of signals) {
    for (const place of placesOf(signal, frame, starts).map(box)) {
      const classes = `signal ${colourOf(signal)} ${signal.present ? "" : "silent"}`;
      add(add(svg, "rect", { class: classes, rx: 2, ...place }), "title", {}, describe(signal));
      const label = [signal.station, signal.modulation].filter(Boolean).join(" ");
      if (signal.present && place.height > 12 && place.width > 7 * label.length)
        add(svg, "text", { class: "inside", x: place.x + place.width / 2, y: place.y + place.height / 2 }, label);
    }
  }
}

function drawFrame({ frame, cell }) {
  const svg = cleared("frame");
  const bottom = svg.clientHeight - 18;
  const fdd = cell.duplex === "FDD";
  byId("frame-note").textContent = `${frame.number}: PRUs by subframe, as this station sends and hears them`;
  drawDirection(svg, frame, "dl", 0, fdd ? bottom / 2 - 4 : bottom);
  drawDirection(svg, frame, "ul", fdd ? bottom / 2 + 4 : 0, bottom);
}

function drawConstellation({ view }) {
  const svg = cleared("constellation");
  byId("constellation-note").textContent = view.points.length ? `${view.modulation}, equalised` : "";
  if (view.points.length === 0) return showEmpty(svg, "Nothing heard");
  const [x, y] = [svg.clientWidth / 2, svg.clientHeight / 2];
  const reach = Math.min(x, y);
  const scaled = (value) => reach * Math.max(-1, Math.min(1, value / 1.45));
  add(svg, "path", { class: "rule", d: `M${x - reach} ${y}H${x + reach}M${x} ${y - reach}V${y + reach}` });
  for (const [i, q] of view.points) add(svg, "circle", { class: "dot ul", cx: x + scaled(i), cy: y - scaled(q), r: 1.7 });
}

function drawSpectrum({ view }) {
  const svg = cleared("spectrum");
  const bins = view.spectrum_db;
  if (bins.length === 0) return showEmpty(svg, "Nothing heard");
  const top = 10 * Math.ceil(Math.max(...bins) / 10 + 0.2);
  const bottom = top - 60;
  const half = view.rate_mhz / 2;
  const { x, y } = axes(svg, [-half, half], [bottom, top]);
  trace(svg, bins.map((db, i) => [x((2 * half * (i + 0.5)) / bins.length - half), y(Math.max(db, bottom))]), y(bottom), "ul thin");
}

// Counts are on a logarithmic scale, because the rare worst subframes are the ones that matter.
function drawMargins({ margins, deadlines }) {
  const svg = cleared("margins");
  const { from_us: from, width_us: width, counts } = margins;
  byId("margins-note").textContent = `subframes against µs${deadlines.lockstep ? ", from CPU time" : ""}`;
  if (deadlines.margin_us.count === 0) return showEmpty(svg, "Nothing sent yet");
  const decades = Math.ceil(Math.log10(Math.max(10, ...counts)));
  const { x, y } = axes(svg, [from, from + width * counts.length], [-0.4, decades], {
    yTicks: Array.from({ length: decades + 1 }, (_, decade) => decade),
    yLabel: (decade) => (10 ** decade).toLocaleString("en", { notation: "compact" }),
  });
  counts.forEach((count, i) => {
    if (count === 0) return;
    const left = from + i * width;
    const top = y(Math.log10(count));
    const bar = { x: x(left), y: top, width: x(left + width) - x(left) - 1, height: y(-0.4) - top };
    add(add(svg, "rect", { class: `solid ${left < 0 ? "bad" : "good"}`, ...bar }), "title", {}, `${count} near ${left} µs`);
  });
  add(svg, "line", { class: "trace thin bad", x1: x(0), x2: x(0), y1: y(decades), y2: y(-0.4) });
}

const linkColumns = (direction) => [
  [`${direction.toUpperCase()} Mbit/s`, (station) => fixed(station[direction].rate_mbps, 2)],
  ["MCS", (station) => station[direction].mcs ?? "–"],
  ["SNR dB", (station) => fixed(station[direction].snr_db, 1)],
  ["Retx %", (station) => fixed(station[direction].retransmitted_percent, 1)],
];
const COLUMNS = [
  ["Station", (station) => station.name, "text"],
  ["Parent", (station) => station.parent ?? "–", "text"],
  ["Addresses", (station) => station.addresses.join(" "), "text"],
  ...linkColumns("dl"),
  ...linkColumns("ul"),
  ["Queued bytes", (station) => station.queued_bytes],
  ["Dropped", (station) => station.packets_dropped],
];

function drawStations(live) {
  const table = cleared("stations");
  const titles = add(table, "tr");
  for (const [title, , kind = ""] of COLUMNS) add(titles, "th", { class: kind, scope: "col" }, title);
  for (const station of live.stations) {
    const row = add(table, "tr", { class: station.attached ? "" : "gone" });
    for (const [, value, kind = ""] of COLUMNS) add(row, "td", { class: kind }, value(station));
  }
}

function draw() {
  if (!latest) return;
  for (const part of [drawHeader, drawFigures, drawTree, drawThroughput, drawFrame, drawConstellation, drawSpectrum, drawMargins, drawStations])
    part(latest);
}

function remember(live) {
  const time = live.uptime_s;
  if (rates.length > 0 && time < rates.at(-1).time) rates.length = 0; // the daemon has restarted
  rates.push({ time, dl: live.dl_mbps, ul: live.ul_mbps });
  while (rates[0].time < time - HISTORY_S) rates.shift();
}

async function poll() {
  const live = await fetch("live.json").then((response) => response.json()).catch(() => null);
  setTimeout(poll, POLL_MS);
  document.body.classList.toggle("offline", !live);
  if (!live) {
    byId("state").textContent = "no answer from mrbsd";
    byId("state").className = "pill bad";
    return;
  }
  remember(live);
  if (paused) return;
  latest = live;
  draw();
}

byId("pause").addEventListener("click", ({ target }) => {
  paused = !paused;
  target.textContent = paused ? "Resume" : "Pause";
  target.setAttribute("aria-pressed", paused);
});
showKey("throughput-key", [["dl", "DL"], ["ul", "UL"]]);
showKey("frame-key", [
  ["reference", "Reference"], ["control", "Maps, reports"], ["dl", "DL burst"], ["ul", "UL burst"],
  ["retransmission", "Retransmission"], ["bad", "Failed"], ["ack", "ACK region"], ["ranging", "Ranging"],
]);
addEventListener("resize", draw);
poll();
