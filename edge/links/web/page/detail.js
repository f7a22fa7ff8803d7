// One part: its volume from above and in two sections, and what was found beside what was expected.

import { askForToken } from "./controls.js";
import { $, against, clock, language, make, number, quoted, spelt, technical, word } from "./dom.js";
import { Plot } from "./plot.js";
import { download, getJson, getPicture } from "./station.js";

const MISPLACED_WITHIN = 5; // tolerances, as in the station's own rule
let wanted = null, earlier = false, result = null, volume = null, cut = [0, 0], topView = null;

const placeOf = each => [each.x_mm, each.y_mm, each.z_mm];
const order = each => each.borderline ? 0.5 : ["defect", "expected", "ignored"].indexOf(each.role);
const inWords = place => `${place.map(value => number(value)).join("\u00a0/\u00a0")}\u00a0mm`;

export async function show(seq, isEarlier = false) {
  if (seq === wanted && isEarlier === earlier) return;
  [wanted, earlier, result, volume] = [seq, isEarlier, null, null];
  draw(); // the part before must not stay while this one loads
  try {
    const loaded = seq ? await Promise.all([getJson(`api/result/${seq}`), getPicture(`api/volume/${seq}`)]) : [null, null];
    if (seq !== wanted) return;
    [result, volume] = loaded;
  } catch {
    if (seq !== wanted) return;
    wanted = result = volume = null; // the next poll tries again
  }
  const first = [...result?.indications ?? []].sort((a, b) => order(a) - order(b))[0];
  if (volume) cut = first ? placeOf(first) : volume.spans_mm.map(([from, to]) => (from + to) / 2);
  Object.assign($("depth"), { max: volume?.shape[0] ?? 0, value: 0 });
  draw();
  $("objects").scrollTop = 0; // defects stand first
}

export function draw() {
  const about = result && [
    make("div", {}, earlier && make("strong", {}, `${word("earlier")}: `), quoted(result.part || `#${result.seq}`), ` · ${word(result.verdict)} · ${clock(result.time)}`),
    make("div", {}, `${word("profile")} `, quoted(result.profile || "–"), result.profile_hash ? ` (${result.profile_hash})` : null, score()),
  ];
  $("report").hidden = !result;
  if (result) $("report").href = `api/report/${result.seq}`;
  $("shown").replaceChildren(...(about ?? []));
  $("views").hidden = !volume;
  $("no-volume").hidden = Boolean(volume) || !result;
  $("objects").hidden = !volume;
  if (result && !volume) {
    const causes = result.reasons.map(code => make("strong", {}, language.messages[code]?.cause ?? word(code)));
    $("no-volume").replaceChildren(...causes, make("div", {}, word("no_volume")), ...(result.details.length ? [technical(result.details.join("; "))] : []));
  }
  $("objects").replaceChildren(...(volume ? [...objects(), ...pose(), ...turnedAway(), ...sensitivity()] : []));
  if (volume) drawViews();
}

// The results of older releases have none.
function score() {
  return typeof result.score === "number" ? ` · ${word("score")} ${against(result.score, 1, "", 3, "limit")}` : null;
}

function objects() {
  const unmatched = new Set(result.expected), goals = new Map(), distance = (a, b) => Math.hypot(...placeOf(a).map((value, axis) => value - placeOf(b)[axis]));
  for (const role of ["expected", "defect"]) {
    const pairs = result.indications.filter(each => each.role === role && !each.zones).flatMap(each => result.expected.map(goal => [distance(each, goal), each, goal]));
    for (const [apart, each, goal] of pairs.sort((a, b) => a[0] - b[0])) {
      if (apart <= MISPLACED_WITHIN * goal.tolerance_mm && !goals.has(each) && unmatched.delete(goal)) goals.set(each, goal);
    }
  }
  const found = result.indications.map((each, n) => [each, n + 1]).sort(([a], [b]) => order(a) - order(b)).map(([each, n]) => {
    const goal = goals.get(each);
    // Positions are rounded, which must not put an object that is in place beyond its tolerance.
    const off = goal && Math.min(distance(each, goal), each.role === "expected" ? goal.tolerance_mm : Infinity);
    return make(
      "button", { className: each.borderline ? "borderline" : each.role, onclick: () => goTo(placeOf(each)) },
      make("strong", {}, `${n}: ${word(each.role === "ignored" && each.zones ? "allowed" : each.role)}`), each.class ? make("small", {}, " · ", quoted(each.class)) : null,
      make("div", {}, inWords(placeOf(each))),
      each.length_mm ? make("div", {}, `${number(each.length_mm)} × ${number(each.width_mm)} mm`) : null,
      goal ? make("small", {}, `${word("wanted")} ${inWords(placeOf(goal)).slice(0, -3)}`, make("br"), `${word("off")} ${against(off, goal.tolerance_mm, " mm")}`) : null,
      ...zonesOf(each), each.borderline ? make("div", {}, word("near_limit")) : null,
    );
  });
  const absent = [...unmatched].map(goal => make("div", { className: "absent" }, make("strong", {}, word("missing")), make("div", {}, inWords(placeOf(goal)))));
  return found.length + absent.length ? [...absent, ...found] : [make("p", { className: "empty" }, word("nothing"))];
}

// A line for each zone that it touches, and under that the limits that it breaks there.
function zonesOf({ zones = [], breaches = [], role }) {
  const inFigures = ({ limit, value, allowed }) => {
    const digits = limit === "max_count" ? 0 : 2, unit = limit.endsWith("mm2") ? " mm²" : digits ? " mm" : "";
    return `${word(limit)} ${against(value, allowed, unit, digits, limit.startsWith("min") ? "at_least" : "at_most")}`;
  };
  const lines = zones.flatMap(zone => [
    make("div", {}, make("small", {}, `${word("zone")} `, quoted(zone))),
    ...breaches.filter(each => each.zone === zone).map(each => make("div", {}, inFigures(each))),
  ]);
  return role === "defect" && zones.length && !breaches.length ? [...lines, make("div", {}, word("out_of_zone"))] : lines;
}

function turnedAway() {
  const stretches = (result.turned_away_mm ?? []).map(ends => ends.map(each => number(each)).join("–"));
  return stretches.length ? [make("small", {}, `${stretches.join(", ")} mm: ${word("not_seen")}`)] : [];
}

// How the part lay against the first taught one, in whose frame everything is drawn.
function pose() {
  if (!result.pose) return [];
  const { x_mm: x, y_mm: y, turn_deg: turn, rim_mm: rim } = result.pose;
  const lines = [`${word("shifted")} ${inWords([x, y])}`, `${word("turned")} ${number(turn)}°`, `${word("rim")} ${number(rim)} mm`];
  return [make("div", { id: "pose" }, ...lines.map(line => make("div", {}, make("small", {}, line))))];
}

// Under a lamp the amplitude is a contrast, and under induction a heat.
function sensitivity() {
  const rows = (result.sensitivity ?? []).map(({ z_mm: depth, amplitude, width_mm: width, seen }) => {
    const value = amplitude * (width ? 100 : 1), shown = `${number(value, value < 1 ? 2 : value < 10 ? 1 : 0)} ${width ? "%" : "K·mm³"}`;
    return make("tr", { className: seen ? "" : "unseen" }, make("td", {}, `${number(depth, 2)} mm`), make("td", {}, !seen ? word("not_seen") : amplitude === null ? "–" : shown));
  });
  return rows.length ? [make("table", { id: "sensitivity" }, make("caption", {}, word("faintest")), ...rows)] : [];
}

function indexOf(axis, millimetres) {
  const [from, to] = volume.spans_mm[axis], count = volume.shape[2 - axis];
  return Math.min(Math.max(Math.floor((millimetres - from) / (to - from) * count), 0), count - 1);
}

function goTo(place) {
  cut = place;
  $("depth").value = indexOf(2, place[2]) + 1;
  drawViews();
}

function drawViews() {
  const { shape: [layers, rows, columns], spans_mm: spans, levels } = volume, layer = $("depth").value - 1;
  const at = (x, y, z) => levels[(z * rows + y) * columns + x];
  const depth = layer < 0 ? null : spans[2][0] + (layer + 0.5) / layers * (spans[2][1] - spans[2][0]);
  const highest = (x, y) => {
    let level = 0;
    for (let z = 0; z < layers; z++) level = Math.max(level, at(x, y, z));
    return level;
  };
  $("depth-mm").value = depth === null ? word("all_depths") : `${number(depth)} mm`;
  const [column, row] = [indexOf(0, cut[0]), indexOf(1, cut[1])];
  const views = {
    top: [[0, 1], `${word("top")}: ${word("signal")}`, depth === null ? highest : (x, y) => at(x, y, layer), [cut[0], cut[1]]],
    across: [[0, 2], `${word("section")} y = ${number(cut[1])}`, (x, z) => at(x, row, z), [null, depth]],
    along: [[1, 2], `${word("section")} x = ${number(cut[0])}`, (y, z) => at(column, y, z), [null, depth]],
  };
  for (const [id, [axes, title, levelAt, lines]] of Object.entries(views)) {
    const plot = new Plot($(id)), [across, down] = axes.map(axis => volume.shape[2 - axis]), fromAbove = id === "top";
    const flat = each => axes.map(axis => placeOf(each)[axis]), hidden = 3 - axes[0] - axes[1];
    const near = (each, reach) => fromAbove || Math.abs(placeOf(each)[hidden] - cut[hidden]) <= reach;
    plot.image({ title, names: axes.map(axis => "xyz"[axis]), spans: axes.map(axis => spans[axis]), columns: across, rows: down, levelAt, bar: fromAbove && String(volume.top) });
    plot.cut(...lines);
    for (const [name, corners] of Object.entries(result.zone_outlines[id] ?? {})) {
      const sides = (result.zone_outlines.top[name] ?? []).map(corner => corner[hidden] < cut[hidden]);
      if (fromAbove || new Set(sides).size > 1) plot.zone(corners, spelt(name));
    }
    for (const goal of result.expected) if (near(goal, 2 * goal.tolerance_mm)) plot.wanted(...flat(goal), goal.tolerance_mm);
    result.indications.forEach((each, n) => near(each, each.size_mm / 2) && plot.found(...flat(each), each.role, fromAbove && String(n + 1)));
    if (fromAbove) topView = plot;
  }
}

$("report").onclick = event => {
  if (!localStorage.getItem("token")) return;
  event.preventDefault();
  download(`api/report/${result.seq}`, `report-${result.seq}.html`).catch(askForToken);
};
$("depth").oninput = drawViews;
$("top").onpointerdown = $("top").onpointermove = event => {
  if (!event.buttons) return;
  cut = topView.millimetres(event.offsetX, event.offsetY);
  drawViews();
};
