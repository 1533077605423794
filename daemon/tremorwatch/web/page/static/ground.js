// What the ground is doing, in words: from an alert's evidence, and for a whole volcano.

import { html } from "./dom.js";
import { channel as channelById, now, volcano as volcanoByName } from "./state.js";
import { RANK, age, isAlarm, isCurrent, isRecorded, isTold, kindOf, listed, plural, regimeLabel, stationOf, statusName, when } from "./words.js";

const SIGNALS = { swarm: "Swarm of events", weather: "Weather noise" };
// For the alerts that a release stored before signals had names.
const STRONG_DB = 20, WEAK_DB = 15;
const LOUD = {
  shock: "Sudden strong shaking",
  clipped: "Strong shaking that clips",
  lost: "Strong shaking, then stations fell silent",
  repeating: "Repeated strong shaking",
  bursts: "Repeated bursts of shaking",
  weather: "Slow rise in noise",
};
const BY_KIND = { swarm: "Swarm of events", threshold: "RSAM over its threshold" };
// The first that fits is a station's sight. A status in none of them is blind.
const SIGHTS = { ok: ["ok"], clipping: ["clipped"], late: ["late"], partial: ["warming_up", "untrained", "gappy", "future_time", "no_response"] };

export const decibels = (value) => `${Math.round(value) < 0 ? "−" : "+"}${Math.abs(Math.round(value))}\u00a0dB`;
const band = (hz) => `${hz.map((each) => Number(each.toPrecision(each < 10 ? 2 : 3))).join("\u2060–\u2060")}\u00a0Hz`;
const stationsOf = ({ evidence, channel }) => evidence.stations_alarmed ?? (channel ? [stationOf(channel)] : []);

const capital = (text) => text.replace(/^./, (letter) => letter.toUpperCase());

export function whatOf({ kind, evidence: { signal, reason, change_db: size, trend } }) {
  if (signal) return signal === "shaking" && trend === "short" ? "Explosion or earthquake" : SIGNALS[signal] ?? capital(signal);
  if (BY_KIND[kind] ?? LOUD[reason]) return BY_KIND[kind] ?? LOUD[reason];
  if (reason === "lasting") return `${trend === "rising" ? "Growing" : "Sustained"} ${size >= STRONG_DB ? "strong " : ""}shaking`;
  if (size == null) return "Changed signal";
  return size < 0 ? "Drop in the signal" : `${size >= STRONG_DB ? "Strong new" : size < WEAK_DB ? "Weak new" : "New"} signal`;
}

/** The alert's own sentence, less the volcano's name. */
export function sentenceOf({ volcano, message }) {
  const place = [`${volcano}: `, `${volcano}, `].find((each) => message.startsWith(each)) ?? "";
  return capital(message.slice(place.length));
}

/** What, how strong, in which band, and where. */
export const describe = (alert, stationCount) =>
  alert.evidence.signal || alert.kind === "swarm" ? sentenceOf(alert) : `${[whatOf(alert), sizeOf(alert, stationCount)].filter(Boolean).join(", ")}.`;

/** An alert in force, with its episode's latest sentence and figures. */
export function asItStands(alert) {
  const figures = volcanoByName(alert.volcano)?.present[alert.evidence.episode];
  return figures ? { ...alert, time: figures.time, message: figures.message, evidence: { ...alert.evidence, trend: null, ...figures.evidence } } : alert;
}

function sizeOf(alert, stationCount) {
  const { change_db: size, band_hz: hz, stations_clipped: clipped = [] } = alert.evidence;
  const stations = stationsOf(alert);
  const where = stations.length > 1 ? `on ${stations.length} of ${plural(Math.max(stationCount, stations.length), "station")}` : stations.length ? `at ${stations[0]}` : "";
  const bound = clipped.length ? "at least " : stations.length > 1 ? "up to " : "";
  const strength = size != null && Math.abs(size) >= 0.5 && `${bound}${Math.abs(size).toFixed(0)}\u00a0dB ${size < 0 ? "below" : "above"} background${hz ? ` at ${band(hz)}` : ""}`;
  return [strength, where].filter(Boolean).join(", ");
}

export const gravestFirst = (a, b) =>
  RANK[b.severity] - RANK[a.severity] || (b.kind === "network") - (a.kind === "network") || (b.evidence.change_db ?? 0) - (a.evidence.change_db ?? 0);

export function since(alert) {
  const first = volcanoByName(alert.volcano)?.episode_onsets[alert.evidence.episode];
  const onset = Math.min(Date.parse(alert.onset), Date.parse(first ?? alert.onset));
  // With old data, the time until now would say that it has lasted for years.
  const isLive = volcanoByName(alert.volcano)?.channels.some((id) => now() - Date.parse(channelById(id)?.time) < 600000);
  return `${when(onset, now())} UTC${isLive ? ` (${age(now() - onset)})` : ""}`;
}

/** Each station with its channels, and how well the best of them sees. */
export function stationsIn(channels) {
  const stations = new Map();
  for (const channel of channels) {
    const name = stationOf(channel.id);
    (stations.get(name) ?? stations.set(name, []).get(name)).push(channel);
  }
  return [...stations].map(([name, members]) => {
    const sight = Object.keys(SIGHTS).find((each) => members.some(({ status }) => SIGHTS[each].includes(status))) ?? "blind";
    return { name, channels: members, sight, best: members.find(({ status }) => SIGHTS[sight]?.includes(status)) ?? members[0] };
  });
}

export function assess(volcano) {
  const channels = volcano.channels.map(channelById).filter(Boolean);
  const stations = stationsIn(channels);
  const told = [volcano, ...channels].flatMap((each) => each.active_alerts).filter(isTold).sort(gravestFirst);
  const alarmed = stations.filter((station) => station.channels.some((each) => each.active_alerts.some(isAlarm)));
  const unseen = stations.filter((each) => each.sight !== "ok"), blind = unseen.filter((each) => each.sight === "blind");
  const recorded = volcano.active_alerts.filter((each) => isRecorded(each) && (each.kind === "network" || each.evidence.known));
  const facts = { volcano, channels, stations, told, recorded, alarmed, blind };
  if (told.length) {
    const present = asItStands(told[0]);
    return { ...facts, level: told[0].severity, headline: whatOf(present), size: describe(present, volcano.stations), since: since(told[0]) };
  }
  if (blind.length === stations.length) return { ...facts, level: "blind", headline: "Not being watched" };
  if (blind.length) return { ...facts, level: "blind", headline: `No alarm, but ${blind.length} of ${stations.length} stations ${blind.length > 1 ? "are" : "is"} blind` };
  if (unseen.length) return { ...facts, level: "blind", headline: unseen.every((each) => each.sight === "late") ? "No alarm, but data is late" : "No alarm, but not fully watched" };
  const known = recorded.find((each) => each.evidence.known);
  if (known) return { ...facts, level: "noted", headline: `No alarm, but known activity: ${whatOf(known).toLowerCase()}` };
  if (alarmed.length) return { ...facts, level: "noted", headline: `No alarm, but a change at ${alarmed.length > 1 ? `${alarmed.length} stations` : alarmed[0].name}` };
  return { ...facts, level: "calm", headline: recorded.length ? "No alarm" : "Nothing unusual" };
}

/** Sentences on who cannot see, and why. */
export function sightOf({ stations, volcano }) {
  const having = (sight) => stations.filter((each) => each.sight === sight);
  const [blind, clipping, late, partial] = ["blind", "clipping", "late", "partial"].map(having);
  const why = ({ name, best }) => `${name} (${best.status === "stale" && best.time ? `no data since ${when(Date.parse(best.time), now())}` : statusName(best.status)})`;
  const names = (some) => (some.length > 1 && some.length === stations.length ? "every station" : listed(some.map((each) => each.name)));
  const newest = Math.max(...late.map((each) => Date.parse(each.best.time)));
  const canVote = stations.filter((each) => each.sight !== "blind").length;
  return [
    blind.length && `Blind: ${listed(blind.map(why))}.`,
    blind.length && canVote && canVote < volcano.stations_needed && "Too few stations are left to confirm a weak change.",
    clipping.length && `Clipping: ${names(clipping)}.`,
    late.length && `Late: ${names(late)}, with data until ${when(newest, now())}.`,
    partial.length && `Partly watched: ${listed(partial.map(why))}.`,
  ].filter(Boolean);
}

/** A spectrum that the map has never seen still has a nearest regime, whose name would pass for calm. */
export function stateLabel(channel, isLoud = false) {
  const regime = isCurrent(channel) && channel.regimes.find((each) => each.id === channel.regime);
  const own = ["outlier", "amplitude"].map((kind) => channel.active_alerts.find((alert) => alert.kind === kind)).filter(Boolean);
  const change = own.find(isAlarm) ?? channel.active_alerts.find((alert) => alert.kind === "threshold");
  const isNamed = volcanoByName(channel.volcano)?.active_alerts.some((alert) => isTold(alert) && stationsOf(alert).includes(stationOf(channel.id)));
  const label = (text) => html("span", { class: "state" }, text);
  if (!isCurrent(channel)) return html("span", { class: "state soft" }, "unknown");
  if (change) return label(changeOf(change));
  if (own.length) return label(own[0].evidence.source ?? changeOf(own[0]));
  if ((isLoud || isNamed) && (!regime || regime.severity === "info")) return label(isLoud ? "louder than usual" : "part of the alarm");
  return regime ? label(regimeLabel(regime)) : html("span", { class: "state soft" }, "unknown");
}

function changeOf(alert) {
  const { change_db: size, band_hz: hz } = alert.evidence;
  if (alert.kind === "outlier") return hz ? `changed at ${band(hz)}` : "changed";
  return alert.kind === "amplitude" && size != null ? "louder than usual" : `over its ${kindOf(alert)}`;
}
