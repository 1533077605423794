// The list of every channel, by volcano and worst first.

import { linkTo, place } from "./address.js";
import { alertsInForce } from "./alerts.js";
import { arrange, html, show } from "./dom.js";
import { eventCounts } from "./events.js";
import { stateLabel } from "./ground.js";
import { channel as channelById, channels, now, volcanoes } from "./state.js";
import { RANK, age, explainStatus, levelOf, statusBadge, when, worst } from "./words.js";

const STRIP_SECONDS = 6 * 3600;

export function notesOf(channel) {
  const explained = channel.status === "ok" || channel.active_alerts.some((alert) => alert.kind === "data_quality");
  return [
    !explained && html("div", { class: "soft" }, explainStatus(channel.status), channel.train_command && [" Run: ", html("code", {}, channel.train_command)]),
    channel.silence && html("div", { class: "soft" }, `Notices are silenced until ${when(Date.parse(channel.silence.until), now())}. ${channel.silence.note}`),
    alertsInForce(channel),
    eventCounts(channel),
  ];
}

export class Overview {
  #rows = new Map();
  #cards = new Map();
  #list = html("div");
  #filter = html("input", { type: "search", placeholder: "Find a volcano or channel", "aria-label": "Find", oninput: () => this.#find() });

  constructor(parent) {
    this.#filter.value = place().find ?? "";
    const key = "Strips show the regime. A black top marks an alarm, and hatching no data.";
    parent.replaceChildren(html("div", { class: "bar" }, this.#filter, html("span", { class: "soft end" }, key)), this.#list);
  }

  update() {
    const wanted = this.#filter.value.trim().toLowerCase();
    const newest = Math.max(...channels().map((each) => each.strip.at(-1)?.[1] ?? 0));
    const end = Math.ceil((newest || now() / 1000) / 60) * 60;
    const groups = volcanoes().map((volcano) => {
      const members = volcano.channels.map(channelById).filter(Boolean);
      const matches = members.filter((each) => `${volcano.name} ${each.id}`.toLowerCase().includes(wanted));
      matches.sort((a, b) => RANK[levelOf(b)] - RANK[levelOf(a)] || a.id.localeCompare(b.id));
      return { volcano, matches, level: worst([volcano, ...members].map(levelOf)) };
    });
    groups.sort((a, b) => RANK[b.level] - RANK[a.level] || a.volcano.name.localeCompare(b.volcano.name));
    arrange(this.#list, groups.filter(({ matches }) => matches.length).map((group) => this.#card(group, end)));
  }

  #find() {
    history.replaceState(null, "", linkTo({ view: "channels", find: this.#filter.value }));
    this.update();
  }

  #card({ volcano, matches }, end) {
    if (!this.#cards.has(volcano.name)) this.#cards.set(volcano.name, html("section", { class: "card" }, html("div"), html("div")));
    const card = this.#cards.get(volcano.name);
    const vote = volcano.stations > 1 && ` · ${volcano.stations_able_to_vote.length} of ${volcano.stations} stations are watching; ${volcano.stations_needed} make a volcano alarm`;
    const axis = html("span", { class: "axis" }, [end - STRIP_SECONDS, end].map((time) => html("span", {}, when(time * 1000, now()))));
    show(
      card.firstChild,
      html("h2", {}, html("a", { href: linkTo({ volcano: volcano.name }, {}) }, volcano.name), html("span", { class: "soft" }, vote)),
      alertsInForce(volcano),
      html("div", { class: "row heading soft" }, ["Channel", "Data", "State", "Age of data"].map((name) => html("span", {}, name)), axis),
    );
    arrange(card.lastChild, matches.map((channel) => this.#row(channel, volcano, end)));
    return card;
  }

  /** A row is rebuilt only when something in it has changed, which keeps hundreds of them light. */
  #row(channel, volcano, end) {
    const row = this.#rows.get(channel.id) ?? { element: html("div", { class: "row channel" }) };
    const dataAge = channel.time ? age(now() - Date.parse(channel.time)) : "";
    const stamp = `${dataAge} ${end} ${place().find} ${volcano.active_alerts.map((alert) => alert.id)}`;
    if (row.channel !== channel || row.stamp !== stamp) {
      show(
        row.element,
        html("a", { href: linkTo({ channel: channel.id }, {}) }, channel.id),
        html("span", {}, statusBadge(channel.status)),
        stateLabel(channel),
        html("span", {}, dataAge),
        strip(channel, end),
        html("div", { class: "notes" }, notesOf(channel)),
      );
    }
    this.#rows.set(channel.id, Object.assign(row, { channel, stamp }));
    return row.element;
  }
}

function strip(channel, end) {
  const percent = (seconds) => `${((100 * seconds) / STRIP_SECONDS).toFixed(1)}%`;
  const runs = channel.strip.map(([first, last, id, alarmed]) => {
    const regime = channel.regimes.find((each) => each.id === id);
    const style = { left: percent(first - end + STRIP_SECONDS), right: percent(end - last), background: regime?.colour ?? "#b7c0cb" };
    return html("i", { class: alarmed && "alarmed", style, title: `${regime?.name ?? "no regime yet"} from ${when(first * 1000, now())}` });
  });
  return html("div", { class: "strip" }, runs);
}
