// One volcano: what it is doing in words, its stations on one time axis, its events, and the story of each episode.

import { go, linkTo, place } from "./address.js";
import { alertLine, reasons } from "./alerts.js";
import { drawCounts } from "./counts.js";
import { html, request, show } from "./dom.js";
import { eventCounts } from "./events.js";
import { asItStands, assess, decibels, describe, sentenceOf, sightOf, since, stateLabel } from "./ground.js";
import { Known, knownUntil } from "./known.js";
import { fromStamp, plotly } from "./plots.js";
import { HOUR, RangeControls, WEEK, around, between, rangeOf } from "./range.js";
import { Redraw } from "./redraw.js";
import { drawStack, lineColour, unpacked } from "./stack.js";
import { now, state, volcano as volcanoByName } from "./state.js";
import { Stories } from "./story.js";
import { RANK, SIGN, badge, explainStatus, isAlarm, isTold, iso, kindOf, levelOf, listed, plural, stationOf, statusBadge, statusName, when } from "./words.js";

const MOST_LANES = 20;
const USUAL_DB = 3, LOUD_DB = 8;
const FRESH_MILLISECONDS = 300000;
const KEY = "Colour is dB above the station's usual spectrum, from dark (usual) to yellow (40 dB); pale grey is no data. A black cap and ▲ mark clipping, where the true level is higher. The dashed line is an onset, and ▼ a notice.";
const COUNTS_KEY = "Events that enough stations had together, for a day or more. Grey hours were not watched, and pale bars only in part.";
const MOST_TOLD = 4;

export class VolcanoView {
  #name;
  #problem = html("p", { class: "error" });
  #redraw = new Redraw(this.#problem);
  #controls = new RangeControls();
  #stories = new Stories();
  #summary = html("section", { id: "summary", class: "card" });
  #stations = html("div", { id: "stations" });
  #pages = html("div", { class: "buttons" });
  #stack = html("div", { id: "stack" });
  #counts = html("div", { id: "counts" });
  #known = new Known();
  #recent = html("div", {}, this.#stack, html("div", { class: "soft" }, KEY), html("h2", {}, "Events"), this.#counts, html("div", { class: "soft" }, COUNTS_KEY));
  #years = html("div", { id: "years", hidden: "" });
  #columns = html("div", { class: "columns" },
    html("section", { class: "card" }, this.#controls.element, this.#pages, this.#problem, this.#recent, this.#years),
    html("div", {},
      html("section", { class: "card" }, html("h2", {}, "Episodes"), this.#stories.element),
      this.#known.element,
      html("section", { class: "card" }, html("h2", {}, "Stations"), this.#stations)));
  #told = null;
  #latest = new Map();
  #shownAlert;

  constructor(parent, name) {
    this.#name = name;
    parent.replaceChildren(this.#summary, this.#columns);
  }

  close() {
    this.#redraw.closed = true;
    for (const element of [this.#stack, this.#counts, this.#years, ...this.#years.querySelectorAll(".js-plotly-plot")]) window.Plotly?.purge(element);
  }

  update() {
    const volcano = volcanoByName(this.#name);
    this.#columns.hidden = !volcano;
    this.#summary.dataset.level = "";
    if (!volcano) return show(this.#summary, state.known && html("p", {}, `No volcano “${this.#name}” is watched. `, html("a", { href: "#/" }, "See those that are.")));
    const facts = assess(volcano), { alert, ...address } = place();
    const shown = this.#page(facts, address);
    this.#showFacts(facts, shown);
    this.#controls.update();
    if (alert !== this.#shownAlert) this.#goToAlert((this.#shownAlert = alert), facts);
    // A new notice is drawn at once, however long the range.
    const asked = { address, told: [...facts.told, ...facts.recorded].map((each) => each.id), width: this.#columns.clientWidth };
    const news = `${shown.map((each) => `${each.time} ${each.status}`)} ${Math.floor(now() / 30000)}`;
    this.#redraw.ifDue(asked, news, () => this.#draw(facts, shown, address));
  }

  #showFacts(facts, shown) {
    this.#summary.dataset.level = facts.level;
    show(this.#summary, summary(facts, this.#latest));
    show(this.#stations, shown.map((channel, index) => stationRow(channel, index, this.#latest.get(channel.id), facts.told.length > 0)));
    this.#known.update(facts.volcano);
    if (this.#told) this.#stories.update(this.#told, facts);
  }

  /** One channel for each station, in the configuration's order; if they do not fit one page, the alarmed ones first. */
  #page({ stations, alarmed, told }, address) {
    const named = new Set([...alarmed.map((each) => each.name), ...told.flatMap((each) => each.evidence.stations_alarmed ?? [])]);
    const count = Math.ceil(stations.length / MOST_LANES);
    const page = Math.min(Math.max(Math.floor(address.page) || 1, 1), count);
    const ordered = count > 1 ? stations.toSorted((a, b) => named.has(b.name) - named.has(a.name) || (a.sight === "blind") - (b.sight === "blind")) : stations;
    const [first, stop] = [(page - 1) * MOST_LANES, Math.min(page * MOST_LANES, stations.length)];
    show(this.#pages, count > 1 && [
      html("span", { class: "soft" }, `Stations ${first + 1} to ${stop} of ${stations.length}, alarmed ones first.`),
      page > 1 && html("a", { href: linkTo({ page: page - 1 }) }, "Previous"),
      page < count && html("a", { href: linkTo({ page: page + 1 }) }, "Next"),
    ]);
    return ordered.slice(first, stop).map(laneChannel);
  }

  /** The range goes into the address, so that it stays when the alert is closed. */
  async #goToAlert(id, { channels }) {
    if (!id) return;
    try {
      const { alert } = await request(`api/v1/alerts/${encodeURIComponent(id)}`);
      const [start, end] = rangeOf(channels, place());
      const isShown = start <= Date.parse(alert.time) && Date.parse(alert.time) <= end + FRESH_MILLISECONDS && end - start <= WEEK;
      if (!isShown && place().alert === id) location.replace(linkTo(around(alert)));
    } catch {
      // The alert's own dialog says what went wrong.
    }
  }

  async #draw(facts, shown, address) {
    const range = rangeOf(facts.channels, address);
    const span = `start=${iso(range[0])}&end=${iso(range[1] + 1000)}`;
    const isLong = range[1] - range[0] > WEEK;
    [this.#recent.hidden, this.#years.hidden] = [isLong, !isLong];
    this.#controls.offer(range);
    const points = Math.max(200, Math.min(800, this.#stack.clientWidth - 60));
    const lane = async (channel) => ({ channel, note: noteOf(channel), ...unpacked(await request(`page/channels/${channel.id}/lane?${span}&points=${points}`)) });
    const told = request(`page/stories?volcano=${encodeURIComponent(this.#name)}&${span}`).then((stories) => {
      this.#stories.update((this.#told = stories), facts);
      return stories;
    });
    const hours = `start=${iso(Math.min(range[0], range[1] - 24 * HOUR))}&end=${iso(range[1])}`;
    const counted = !isLong && request(`api/v1/event-counts?volcano=${encodeURIComponent(this.#name)}&${hours}`);
    const [Plotly, stories, counts, ...lanes] = await Promise.all([plotly(), told, counted, ...(isLong ? [] : shown.map(lane))]);
    if (this.#redraw.closed) return range;
    if (isLong) {
      this.#latest.clear();
      const { drawYears } = await import("./years.js");
      await drawYears(this.#years, { channels: shown.map((each) => each.id), start: range[0], end: range[1] });
      return range;
    }
    this.#latest = new Map(lanes.map((each) => [each.channel.id, each.latest]));
    const isFirst = !this.#stack.on;
    await drawStack(Plotly, this.#stack, { lanes, stories: stories.filter((each) => !each.recorded), range });
    await drawCounts(Plotly, this.#counts, counts);
    if (isFirst) this.#listen();
    return range;
  }

  #listen() {
    this.#stack.on("plotly_click", ({ points: [point] }) => point.customdata && go({ alert: point.customdata }));
    this.#stack.on("plotly_clickannotation", ({ annotation }) => (location.hash = channelLink(annotation.name)));
    this.#stack.on("plotly_relayout", (change) => {
      const [start, end] = [0, 1].map((index) => change[`xaxis.range[${index}]`]);
      if (start && end) go(between(fromStamp(start), fromStamp(end)));
    });
  }
}

function channelLink(channel) {
  const { start, end, hours } = place();
  return linkTo({ channel, start, end, hours }, {});
}

/** The vertical, unless another component has an alarm or the vertical is blind. */
function laneChannel({ channels, best }) {
  const merit = (channel) => 4 * (RANK[levelOf(channel)] >= RANK.warning) + 2 * (channel.status === best.status) + channel.id.endsWith("Z");
  return channels.toSorted((a, b) => merit(b) - merit(a))[0];
}

function noteOf({ status, time }) {
  if (status === "ok" || status === "late") return "";
  if (status === "stale" && time) return `⊘ no data since ${when(Date.parse(time), now())}`;
  return status === "untrained" ? "untrained: four coarse bands" : `⊘ ${statusName(status)}`;
}

function summary(facts, latest) {
  const { volcano, level, headline, told, recorded, stations, alarmed, channels } = facts;
  const sight = sightOf(facts);
  const silenced = channels.filter((each) => each.silence).map((each) => each.id);
  return [
    html("h1", {}, volcano.name, " ", html("span", { class: `badge ${level}` }, `${SIGN[level]} ${headline}`)),
    told.slice(0, MOST_TOLD).map((alert, index) => toldLines(alert, volcano, index === 0)),
    told.length > MOST_TOLD && html("p", {}, `${told.length - MOST_TOLD} more are under Episodes.`),
    recorded.map((alert) => html("a", { class: "alert soft", href: linkTo({ alert: alert.id }) },
      `Recorded${alert.evidence.known ? " as known" : ""} at ${when(Date.parse(alert.time), now())}, with no notice: `, html("span", { class: "message" }, sentenceOf(alert)), alert.severity === "info" && ` ${alert.evidence.why}`)),
    html("p", {}, [
      knownUntil(volcano) && `${knownUntil(volcano)}.`,
      latest.size === stations.length && presentLevel(latest),
      !told.length && !recorded.length && alarmed.length && `Nobody has been told of the change at ${listed(alarmed.map((each) => each.name))}: it is too weak, short or local so far.`,
      ...sight,
      !sight.length && (stations.length > 1 ? `All ${plural(stations.length, "station")} are being watched.` : "Its station is being watched."),
      silenced.length && `Silenced: ${listed(silenced)}.`,
    ].filter(Boolean).join(" ")),
    volcano.active_alerts.filter((alert) => alert.kind === "data_quality" && !(alert.evidence.condition === "too_few_stations" && facts.blind.length)).map((alert) => alertLine(alert, { acknowledgement: volcano.acknowledgements[alert.id] })),
  ];
}

function toldLines(alert, volcano, isGravest) {
  const present = asItStands(alert), time = when(Date.parse(present.time), now());
  const words = describe(present, volcano.stations);
  const remark = html("span", { class: "soft" }, present === alert ? ` As told at ${time}.` : ` Figures of ${time}.`, ` The episode began ${since(alert)}.`, volcano.known_alerts[alert.id] && " Declared known.");
  return isGravest ? [html("p", { class: "lead" }, words, remark), reasons(alert, ` at ${when(Date.parse(alert.time), now())}`)] : html("p", {}, badge(alert.severity, alert.severity), " ", words, remark);
}

function presentLevel(latest) {
  const fresh = [...latest].filter(([, row]) => row && now() - Date.parse(row.time) < FRESH_MILLISECONDS);
  const [loudest] = fresh.map(([id, row]) => [stationOf(id), row.level_db]).sort((a, b) => b[1] - a[1]);
  if (!loudest) return "";
  return loudest[1] < USUAL_DB ? fresh.length < latest.size ? "Where there is data, levels are as usual." : "Levels are as usual." : `The loudest now is ${loudest[0]}, at ${decibels(loudest[1])}.`;
}

function stationRow(channel, index, latest, isInAlarm) {
  const isFresh = latest && (channel.status === "late" || now() - Date.parse(latest.time) < FRESH_MILLISECONDS);
  const alarms = channel.active_alerts.filter((alert) => isAlarm(alert) && !isTold(alert));
  const hasState = channel.status === "ok" || channel.status === "late";
  return html("div", { class: "station" },
    html("a", { href: channelLink(channel.id) }, html("i", { class: "swatch", style: { background: lineColour(index) } }), channel.id),
    html("span", { class: "level", title: "The last minute's RSAM, against the usual" }, isFresh && decibels(latest.level_db)),
    statusBadge(channel.status),
    html("div", { class: "notes" },
      hasState ? stateLabel(channel, isInAlarm && isFresh && latest.level_db >= LOUD_DB) : html("span", { class: "soft" }, explainStatus(channel.status)),
      alarms.map((alert) => [" ", html("a", { class: "badge noted", href: linkTo({ alert: alert.id }), title: alert.message }, kindOf(alert))]),
      eventCounts(channel)));
}
