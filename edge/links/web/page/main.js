// Polls the station, and shows its state, the last verdict, the parts and the messages.

import { askForToken, drawControls } from "./controls.js";
import * as detail from "./detail.js";
import { $, clock, language, make, mark, number, quoted, reason, shortened, sign, spelt, technical, whenChanged, word } from "./dom.js";
import { Plot } from "./plot.js";
import { command, getJson, getPicture, Refused } from "./station.js";

const POLL_MS = 330, LOST_MS = 2000;
const VERDICTS = ["pass", "fail", "invalid"];
const URGENCY = ["failure", "function_check", "out_of_specification", "maintenance_required"];
let languages = null, state = null, heardAt = -Infinity, frame = null, frameVersion = null;
let lookingRefused = false;
let chosen = null, matches = null; // an earlier part's seq, and what a search found

function setLanguage(name) {
  Object.assign(language, languages[name], { name });
  document.documentElement.lang = name;
  for (const element of document.querySelectorAll("[data-word]")) element.textContent = word(element.dataset.word);
  $("search").placeholder = $("search").ariaLabel = word("search");
  const choose = other => () => { localStorage.setItem("language", other); setLanguage(other); draw(); };
  $("languages").replaceChildren(...Object.keys(languages).map(other => make(
    "button", { ariaPressed: String(other === name), title: languages[other].page.language, onclick: choose(other) }, other.toUpperCase(),
  )));
  detail.draw();
}

function drawBanner(kind, title, part = "", why = "", share = null) {
  whenChanged("banner", [kind, title, part, why], () => {
    $("verdict").className = kind;
    $("sign").replaceChildren(...(kind === "idle" ? [] : [sign(kind)]));
    [$("word").textContent, $("part").textContent, $("why").textContent] = [title, shortened(spelt(part), 80), why];
    $("part").className = $("part").textContent.length > 24 ? "long" : "";
  });
  $("progress").hidden = share === null;
  if (share !== null) $("progress").value = share;
}

function drawVerdict({ status, progress, recent: [last] }) {
  if (status.state === "measuring" || status.busy) {
    const [done, whole] = progress ? [Math.max(progress.measured_s, 0), progress.duration_s] : [0, 1], digits = whole < 10 ? 1 : 0;
    const title = word(status.busy && status.part_may_move ? "judging" : "measuring");
    drawBanner("measuring", title, status.part ?? "", progress ? `${number(done, digits)} / ${number(whole, digits)} s` : "", done / whole);
  } else if (status.unstored_results) { // the last stored verdict is not the last part's
    drawBanner("lost", word("error"), "", reason("journal_failed"));
  } else if (last?.verdict === "pass" && status.messages.some(each => each.code === "late_feedback" && each.text.includes(`(result ${last.seq})`))) {
    drawBanner("invalid", `${word("pass")}?`, last.part || `#${last.seq}`, reason("late_feedback"));
  } else if (last) {
    drawBanner(last.verdict, word(last.verdict), last.part || `#${last.seq}`, [clock(last.time), ...last.reasons.map(reason)].join(" · "));
  } else {
    drawBanner("idle", word("no_part"));
  }
}

function drawState(status) {
  const worst = URGENCY.find(category => status.messages.some(message => message.active && message.category === category));
  const name = status.state === "ready" && !status.ready ? "not_ready" : status.state;
  whenChanged("state", [name, worst, status.messages.length], () => {
    $("state").textContent = word(name);
    $("state").className = name === "error" ? "bad" : ["ready", "measuring"].includes(name) ? "" : "doubtful";
    $("health").className = worst ?? "well";
    $("health").replaceChildren(mark(worst ?? "pass", ""), word(worst ?? "well") + (worst && status.messages.length > 1 ? ` (${status.messages.length})` : ""));
  });
}

function drawTrend(groups) {
  $("trend").ariaLabel = $("trend").title = `${word("trend")}: ${word("trend_hint")}`;
  $("trend").dataset.title = word("trend");
  $("trend").replaceChildren(...groups.map(counts => make("div", {}, ...VERDICTS.map(verdict => {
    const piece = make("div", { className: verdict });
    piece.style.flexGrow = counts[verdict] ?? 0;
    return piece;
  }))));
}

function drawParts({ recent, verdicts, trend }) {
  whenChanged("trend", trend, () => drawTrend(trend));
  whenChanged("yield", verdicts, () => {
    const count = VERDICTS.reduce((sum, verdict) => sum + (verdicts[verdict] ?? 0), 0);
    $("yield").textContent = count ? `${number(100 * (verdicts.pass ?? 0) / count, 0)} %` : "–";
    $("yield").previousSibling.textContent = `${word("yield")} ${count > 1 ? word("of_last").replace("{n}", count) : ""}`;
    $("counts").replaceChildren(...VERDICTS.map(verdict => make("span", {}, mark(verdict, word(verdict)), `${verdicts[verdict] ?? 0} ${word(verdict).toLowerCase()}`)));
  });
  const parts = matches ?? recent, shown = chosen ?? recent[0]?.seq ?? null;
  whenChanged("list", [parts, shown], () => $("list").replaceChildren(
    ...parts.map(part => make(
      "button", { ariaCurrent: String(part.seq === shown), onclick: () => { chosen = part.seq === state.recent[0]?.seq ? null : part.seq; draw(); } },
      mark(part.verdict, word(part.verdict)), make("span", {}, make("span", { className: "id" }, quoted(part.part || `#${part.seq}`)), make("time", {}, clock(part.time))),
      part.score === null ? null : make("span", { className: "score", title: word("score") }, number(part.score, 3)),
    )),
    ...(matches?.length === 0 ? [make("p", { className: "empty" }, word("no_match"))] : []),
  ));
  $("back").hidden = chosen === null;
  $("detail").classList.toggle("earlier", chosen !== null);
  detail.show(shown, chosen !== null);
}

// The parts that a text of late_feedback names, without its English words.
function lateParts(text) {
  const parts = [...text.matchAll(/('.*?'|".*?") \(result (\d+)\)/g)].map(([, id, seq]) => `${id} (#${seq})`);
  return parts.join(", ") || text;
}

function messageRow(message, open) {
  const words = language.messages[message.code] ?? message;
  const notes = [clock(message.since), !message.active && word("cleared"), message.acknowledged && word("acknowledged")].filter(Boolean);
  const row = make(
    "div", { className: `message ${message.category} ${!message.active ? "over" : message.acknowledged ? "" : "new"}` },
    mark(message.category, word(message.category)),
    make("div", {}, make(
      "details", { open },
      make("summary", {}, make("strong", {}, words.title), `${notes.join(" · ")} ▾`, message.active && make("p", {}, words.action), message.code === "late_feedback" && make("p", {}, quoted(lateParts(message.text)))),
      make("p", {}, `${words.cause} ${words.consequence}`),
      make("small", {}, `${word(message.category)} · ${message.number} ${message.code} `), technical(message.text),
    )),
    !message.acknowledged && make("button", { onclick: () => command("acknowledge", { code: message.code }).catch(askForToken) }, word("acknowledge")),
  );
  row.dataset.code = message.code;
  return row;
}

function drawMessages(messages) {
  whenChanged("messages", messages.map(({ text, ...steady }) => [steady, steady.code === "late_feedback" && text]), () => {
    const open = [...document.querySelectorAll(".message:has([open])")].map(row => row.dataset.code);
    const rows = messages.map(message => messageRow(message, open.includes(message.code)));
    $("messages").replaceChildren(...(rows.length ? rows : [make("p", { className: "empty" }, word("no_messages"))]));
  });
  messages.forEach((message, n) => {
    for (const element of $("messages").children[n].querySelectorAll(".technical bdi")) {
      if (element.textContent !== spelt(message.text)) element.textContent = spelt(message.text);
    }
  });
}

function drawFrame(filming) {
  whenChanged("frame", [frameVersion, filming, innerWidth, innerHeight], () => {
    $("camera-title").textContent = word(!frame ? "no_image" : filming ? "live" : "last_frame");
    const plot = new Plot($("frame"));
    if (!frame) return;
    const [rows, columns] = frame.shape, bar = `${number(frame.top, frame.top < 10 ? 1 : 0)} K`;
    plot.image({ names: "xy", spans: frame.size_mm.map(size => [0, size]), columns, rows, levelAt: (x, y) => frame.levels[y * columns + x], bar });
  });
}

function draw() {
  const lost = !state || performance.now() - heardAt > LOST_MS;
  document.body.classList.toggle("lost", lost);
  if (lost) {
    drawBanner("lost", word("lost"), "", word("lost_hint"));
    drawState({ state: "error", messages: [] });
    $("control").close();
    return;
  }
  drawState(state.status);
  drawControls(state.status);
  drawVerdict(state);
  drawParts(state);
  drawMessages(state.status.messages);
  drawFrame(!state.status.part_may_move && state.progress?.frames > 0);
}

async function poll() {
  const askedAt = performance.now();
  try {
    if (!languages) {
      languages = await getJson("words", LOST_MS);
      const saved = localStorage.getItem("language");
      setLanguage(saved in languages ? saved : Object.keys(languages)[0]);
    }
    const fresh = await getJson("api/state", LOST_MS);
    if (state && fresh.status.run !== state.status.run) detail.show(chosen = null); // it may have another journal
    if (state && (fresh.recent[0]?.seq !== state.recent[0]?.seq || fresh.status.run !== state.status.run)) {
      chosen = null; // an earlier part must not stand under the new one's verdict
      search();
    }
    if (lookingRefused) $("sign-in").close();
    [state, heardAt, lookingRefused] = [fresh, askedAt, false];
    if (state.frame !== frameVersion) [frame, frameVersion] = [await getPicture("api/frame", LOST_MS), fresh.frame];
    draw();
  } catch (error) {
    lookingRefused = error instanceof Refused;
    askForToken(error);
  }
  setTimeout(poll, POLL_MS);
}

let typed, searches = 0;
async function search() {
  const text = $("search").value.trim(), filter = $("not-passed").ariaPressed === "true" ? "&not_passed" : "", turn = ++searches;
  if (!text && !filter) {
    matches = null;
    return;
  }
  const found = await getJson(`api/search?part=${encodeURIComponent(text.toWellFormed?.() ?? text)}${filter}`).catch(() => null);
  if (turn === searches) matches = found;
}

$("search").oninput = () => {
  clearTimeout(typed);
  typed = setTimeout(() => search().then(draw), 200);
};
$("not-passed").onclick = () => {
  $("not-passed").ariaPressed = String($("not-passed").ariaPressed !== "true");
  search().then(draw);
};
$("back").onclick = () => {
  chosen = null;
  $("search").value = "";
  search().then(draw);
};
new ResizeObserver(detail.draw).observe($("detail"));
// On a clock of its own, so that a request that hangs cannot keep a verdict on the screen.
setInterval(() => languages && performance.now() - heardAt > LOST_MS && draw(), POLL_MS);
document.onvisibilitychange = () => languages && draw();
poll();
