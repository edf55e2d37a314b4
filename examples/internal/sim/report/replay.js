"use strict";
// Draws the replay from the JSON that replay.go describes. Names reach the page
// only as textContent, attributes or canvas text, never as markup.

const $ = id => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const map = $("map");

// Cool colours are for flows and warm ones for drops, so the two never mix.
const FLOW_COLOURS = ["#0072b2", "#009e73", "#6a51a3", "#00a6c8", "#5c8a00", "#1f3a93", "#9a6fd8", "#00695c", "#4f8fe8", "#546e7a"];
const DROP_COLOURS = ["#d7191c", "#e68a00", "#c2188f", "#7f3b08", "#111111", "#b8a000", "#f06c8a", "#800026"];
const flowColour = i => FLOW_COLOURS[i % FLOW_COLOURS.length];
const dropColour = i => DROP_COLOURS[i % DROP_COLOURS.length];
const DELIVERED = -1;
const FRESH_MS = 2000; // how long a drop stays bold
const MOST_LISTED = 100;

const span = data.duration - data.start;
const view = { time: data.start, playing: false, pan: [0, 0], targets: [], fates: [] };

// ---- The model

// countUpTo returns how many entries, sorted by their first field, are due by time.
function countUpTo(entries, time) {
  let low = 0, high = entries.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (entries[middle][0] <= time) low = middle + 1; else high = middle;
  }
  return low;
}

function locate(node, time) {
  const i = Math.max(0, countUpTo(node.keys, time) - 1);
  const from = node.keys[i], to = node.keys[i + 1] ?? from;
  const share = to[0] > from[0] ? (time - from[0]) / (to[0] - from[0]) : 0;
  const metres = axis => (from[axis] + (to[axis] - from[axis]) * share) / 10;
  return { x: metres(1), y: metres(2), z: metres(3), present: from[4] === 1, range: node.range };
}

const bounds = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
for (const node of data.nodes) {
  for (const [, x, y] of node.keys) {
    bounds.left = Math.min(bounds.left, x / 10);
    bounds.right = Math.max(bounds.right, x / 10);
    bounds.bottom = Math.min(bounds.bottom, y / 10);
    bounds.top = Math.max(bounds.top, y / 10);
  }
}

// linksAmong sweeps along x, and gives up on a crowd too dense to draw.
function linksAmong(places) {
  const sorted = places.filter(p => p.present).sort((a, b) => a.x - b.x), links = [];
  for (let i = 0; i < sorted.length; i++) {
    const a = sorted[i];
    for (let j = i + 1; j < sorted.length && sorted[j].x - a.x <= a.range; j++) {
      const b = sorted[j];
      if (Math.hypot(a.x - b.x, a.y - b.y, a.z - b.z) <= Math.min(a.range, b.range)) links.push([a, b]);
    }
    if (links.length > 20000) return null;
  }
  return links;
}

// choose gathers the chosen run's fates for the chosen flows.
function choose() {
  const run = data.runs[$("run").value], only = Number($("flow").value);
  view.flows = data.flows
    .map((flow, index) => ({ ...flow, index, fates: run?.fates[index] ?? [] }))
    .filter(flow => only < 0 || flow.index === only);
  view.fates = view.flows.flatMap(flow => flow.fates.map(([time, path, reason]) => {
    const node = data.nodes[data.paths[path].at(-1)];
    return { time, reason, flow, node, place: reason === DELIVERED ? null : locate(node, time) };
  }));
  render();
}

// latest returns a flow's last fate, unless the flow has had none for a while.
function latest(flow) {
  const fate = flow.fates[countUpTo(flow.fates, view.time) - 1];
  if (!fate || view.time - fate[0] > Math.max(1000, 2 * flow.interval * data.stride)) return null;
  return { path: data.paths[fate[1]], reason: fate[2] };
}

const nameOf = node => data.nodes[node].name;
const flowName = flow => `${nameOf(flow.source)} → ${nameOf(flow.destination)}`;
const seconds = time => `${(time / 1000).toFixed(1)} s`;

// ---- The map

// clear fits a canvas to its box and the screen's density, and returns its pen.
function clear(canvas) {
  const density = window.devicePixelRatio, width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * density;
  canvas.height = height * density;
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.lineJoin = pen.lineCap = "round";
  pen.font = "11px system-ui, sans-serif";
  return { pen, width, height };
}

function stroke(pen, colour, width, lines) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.beginPath();
  for (const line of lines) line.forEach(([x, y], i) => i ? pen.lineTo(x, y) : pen.moveTo(x, y));
  pen.stroke();
}

function drawMap() {
  const { pen, width, height } = clear(map);
  const fit = Math.min((width - 56) / Math.max(bounds.right - bounds.left, 10), (height - 56) / Math.max(bounds.top - bounds.bottom, 10));
  const scale = view.scale = Math.max(fit, 1e-9) * 2 ** $("zoom").value;
  const centre = [(bounds.left + bounds.right) / 2 + view.pan[0], (bounds.bottom + bounds.top) / 2 + view.pan[1]];
  const project = p => [width / 2 + (p.x - centre[0]) * scale, height / 2 - (p.y - centre[1]) * scale];
  const places = data.nodes.map(node => locate(node, view.time));
  const links = linksAmong(places);
  $("census").textContent = `now ${places.filter(p => p.present).length} nodes, ${links ? links.length : "too many"} links`;
  if (links && $("links").checked) stroke(pen, "#d5dce5", 1, links.map(link => link.map(project)));
  view.targets = [];
  drawFlows(pen, places, project);
  drawNodes(pen, places, project);
  drawDrops(pen, project);
  drawRuler(pen, scale, height);
}

function drawFlows(pen, places, project) {
  for (const flow of view.flows) {
    const colour = flowColour(flow.index), fate = latest(flow);
    // A small shift keeps flows apart where they share a link.
    const shift = view.flows.length > 1 ? (flow.index % 5 - 2) * 1.2 : 0;
    if (fate) {
      pen.setLineDash(fate.reason === DELIVERED ? [] : [4, 6]);
      stroke(pen, colour, 2.5, [fate.path.map(node => project(places[node]).map(v => v + shift))]);
      pen.setLineDash([]);
    }
    pen.strokeStyle = colour;
    pen.lineWidth = 2;
    pen.beginPath();
    if (places[flow.source].present) pen.rect(...project(places[flow.source]).map(v => v - 7), 14, 14);
    pen.stroke();
    pen.beginPath();
    if (places[flow.destination].present) pen.arc(...project(places[flow.destination]), 9, 0, 2 * Math.PI);
    pen.stroke();
  }
}

function drawNodes(pen, places, project) {
  const radius = places.length > 300 ? 2 : 3.5;
  pen.fillStyle = "#334155";
  places.forEach((place, i) => {
    if (!place.present) return;
    const [x, y] = project(place);
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
    if ($("names").checked) pen.fillText(nameOf(i).slice(0, 24), x + 9, y - 8);
    view.targets.push({ x, y, describe: () => `${nameOf(i)} at (${[place.x, place.y, place.z].map(Math.round).join(", ")}) m` });
  });
}

function drawDrops(pen, project) {
  const strokes = data.reasons.map(() => ({ old: [], fresh: [] }));
  for (const fate of view.fates) {
    const fresh = view.time - fate.time < FRESH_MS;
    if (!fate.place || fate.time > view.time || !(fresh || $("earlier").checked)) continue;
    const [x, y] = project(fate.place), arm = fresh ? 5 : 2.5;
    strokes[fate.reason][fresh ? "fresh" : "old"].push([[x - arm, y - arm], [x + arm, y + arm]], [[x - arm, y + arm], [x + arm, y - arm]]);
    view.targets.push({
      x, y, describe: () => `${seconds(fate.time)}: flow ${flowName(fate.flow)} dropped at ${fate.node.name}: ${data.reasons[fate.reason]}`,
    });
  }
  strokes.forEach(({ old }, reason) => stroke(pen, dropColour(reason) + "70", 1.2, old));
  strokes.forEach(({ fresh }, reason) => stroke(pen, dropColour(reason), 2.5, fresh));
}

function drawRuler(pen, scale, height) {
  const power = 10 ** Math.floor(Math.log10(120 / scale));
  const metres = [5, 2, 1].map(k => k * power).find(m => m * scale <= 120) ?? power;
  const end = 12 + metres * scale, y = height - 10;
  stroke(pen, "#5c6675", 1, [[[12, y - 4], [12, y], [end, y], [end, y - 4]]]);
  pen.fillStyle = "#5c6675";
  pen.fillText(`${Number(metres.toPrecision(1))} m`, end + 6, y + 1);
}

// ---- The timeline and the side panel

function drawTimeline() {
  const { pen, width, height } = clear($("timeline"));
  const count = Math.max(1, Math.min(Math.floor(width / 5), Math.ceil(span / 1000)));
  // Slot 0 of a bin counts deliveries, and the others each reason.
  const bins = Array.from({ length: count }, () => new Array(data.reasons.length + 1).fill(0));
  for (const fate of view.fates) bins[Math.min(count - 1, Math.floor((fate.time - data.start) / span * count))][fate.reason + 1]++;
  const tallest = Math.max(1, ...bins.map(bin => bin.reduce((a, b) => a + b)));
  bins.forEach((bin, i) => {
    let y = height;
    bin.forEach((datagrams, slot) => {
      const tall = datagrams / tallest * height;
      pen.fillStyle = slot ? dropColour(slot - 1) : "#c3ccd8";
      pen.fillRect(i * width / count, y -= tall, width / count - 1, tall);
    });
  });
  const x = (view.time - data.start) / span * width;
  stroke(pen, "#1c2430", 1.5, [[[x, 0], [x, height]]]);
}

// fill updates a list in place, so that a click survives while the replay plays.
function fill(list, rows) {
  while (list.children.length > rows.length) list.lastChild.remove();
  rows.forEach((row, i) => {
    const item = list.children[i] ?? list.appendChild(document.createElement("li"));
    if (!item.firstChild) item.append(...["i", "span", "b"].map(tag => document.createElement(tag)));
    item.children[0].style.background = row.colour;
    item.children[1].textContent = row.text;
    item.children[2].textContent = row.figure;
    if ("flow" in row) item.dataset.flow = row.flow;
  });
}

function writePanel() {
  const drops = data.reasons.map(() => 0), occurs = new Set();
  let delivered = 0, lost = 0;
  for (const fate of view.fates) {
    occurs.add(fate.reason);
    if (fate.time > view.time) continue;
    if (fate.reason === DELIVERED) delivered++; else { lost++; drops[fate.reason]++; }
  }
  $("totals").textContent = `${delivered} delivered, ${lost} lost`;
  const reasons = data.reasons.map((text, i) => ({ colour: dropColour(i), text, figure: drops[i] })).filter((_, i) => occurs.has(i));
  fill($("reasons"), reasons.length ? reasons : [{ colour: "#c3ccd8", text: "none in this run", figure: "" }]);
  const rows = view.flows.slice(0, MOST_LISTED).map(flow => {
    const fate = latest(flow), row = { colour: flowColour(flow.index), flow: flow.index };
    const sending = view.time >= flow.start && view.time < flow.stop;
    if (!fate) return { ...row, text: flowName(flow), figure: sending ? "waiting" : "not sending" };
    const path = fate.path.map(nameOf).join(" › "), hops = fate.path.length - 1;
    if (fate.reason === DELIVERED) return { ...row, text: path, figure: hops === 1 ? "1 hop" : `${hops} hops` };
    return { ...row, text: `${path} ✕ ${data.reasons[fate.reason]}`, figure: "lost" };
  });
  if (view.flows.length > MOST_LISTED) rows.push({ colour: "none", flow: -1, text: "Choose the others under Flow.", figure: "" });
  fill($("paths"), rows);
}

function render() {
  $("time").value = view.time;
  $("clock").textContent = seconds(view.time);
  $("play").textContent = view.playing ? "Pause" : "Play";
  drawMap();
  drawTimeline();
  writePanel();
}

// ---- Controls

function advance(before) {
  view.frame = requestAnimationFrame(now => {
    // A hidden tab gets no frames, and should not leap ahead when it returns.
    view.time = Math.min(data.duration, view.time + Math.min(now - (before ?? now), 500) * $("speed").value);
    view.playing = view.time < data.duration;
    render();
    if (view.playing) advance(now);
  });
}

$("play").onclick = () => {
  cancelAnimationFrame(view.frame);
  view.playing = !view.playing;
  if (view.playing && view.time >= data.duration) view.time = data.start;
  if (view.playing) advance();
  render();
};
$("time").oninput = () => { view.time = Number($("time").value); render(); };
$("timeline").onclick = event => {
  view.time = data.start + Math.min(1, Math.max(0, event.offsetX / $("timeline").clientWidth)) * span;
  render();
};
$("run").onchange = $("flow").onchange = choose;
$("links").onchange = $("names").onchange = $("earlier").onchange = window.onresize = render;
$("zoom").oninput = () => {
  if (!map.classList.toggle("zoomed", $("zoom").value > 0)) view.pan = [0, 0];
  render();
};
$("paths").onclick = event => {
  const item = event.target.closest("li");
  if (!item) return;
  $("flow").value = $("flow").value === item.dataset.flow ? -1 : item.dataset.flow;
  choose();
};
map.onpointermove = event => {
  if (event.buttons && $("zoom").value > 0) {
    view.pan = [view.pan[0] - event.movementX / view.scale, view.pan[1] + event.movementY / view.scale];
    render();
  }
  const near = view.targets.filter(t => Math.hypot(t.x - event.offsetX, t.y - event.offsetY) < 8);
  map.title = near.slice(0, 8).map(t => t.describe()).join("\n") + (near.length > 8 ? `\nand ${near.length - 8} more` : "");
};

data.runs.forEach((run, i) => $("run").add(new Option(run.name, i)));
data.flows.forEach((flow, i) => $("flow").add(new Option(flowName(flow), i)));
$("time").max = data.duration;
$("time").min = data.start;
$("names").checked = data.nodes.length <= 60;
if (data.stride > 1) $("sampling").textContent = `The replay shows and counts one datagram in ${data.stride}.`;
choose();
