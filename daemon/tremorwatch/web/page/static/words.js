// How times, statuses and severities are said and ranked.

import { html } from "./dom.js";

export const RANK = { calm: 0, info: 1, noted: 2, blind: 3, warning: 4, critical: 5 };
export const SIGN = { calm: "✓", info: "•", noted: "△", blind: "⊘", warning: "▲", critical: "◆" };

const MOST_NAMED = 6;
const STATUS = {
  ok: ["watching", "Usable data is arriving."],
  warming_up: ["warming up", "The rules need a few more whole minutes of data."],
  waiting: ["waiting", "No data has come yet."],
  untrained: ["untrained", "It has no model yet, so only strong shaking is noticed."],
  late: ["late", "Its data is old, so this is not the present."],
  stale: ["stale", "Data has stopped."],
  no_data: ["no data", "It has never delivered."],
  gappy: ["gappy", "Gaps or faults leave too little to judge by."],
  flat: ["flat", "The signal is flat or filled in."],
  clipped: ["clipped", "The signal is clipped, by a fault or by very strong shaking."],
  spiking: ["spiking", "The signal is full of spikes."],
  not_finite: ["not numbers", "The samples are NaN or infinite."],
  too_quiet: ["too quiet", "The signal is far weaker than in training."],
  slow_rate: ["slow rate", "The sampling rate is too low for the model."],
  future_time: ["wrong clock", "Its data is dated in the future."],
  no_response: ["no response", "Its StationXML does not cover today, so its threshold is blind."],
  error: ["error", "The engine failed: see the log."],
};

export const iso = (milliseconds) => new Date(milliseconds).toISOString().slice(0, 19) + "Z";
export const kindOf = (alert) => alert.kind.replace("_", " ");
export const isCurrent = (channel) => ["ok", "late", "warming_up"].includes(channel.status);
export const stationOf = (channelId) => channelId.split(".").slice(0, 2).join(".");
export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const listed = (names) => names.slice(0, MOST_NAMED).join(", ") + (names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "");
export const statusName = (status) => STATUS[status]?.[0] ?? status;
export const explainStatus = (status) => STATUS[status]?.[1] ?? "";

/** The time of day, with the date unless it is today's. */
export function when(time, now) {
  const text = iso(time);
  return text.slice(0, 10) === iso(now).slice(0, 10) ? text.slice(11, 16) : `${text.slice(0, 10)} ${text.slice(11, 16)}`;
}

export function age(milliseconds) {
  const seconds = Math.max(0, milliseconds / 1000);
  if (seconds < 60) return "< 1 min";
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86400)} days`;
}

/** A signal that is usual, explained or declared known. One that `joins` goes on with a station's notice. */
export const isRecorded = ({ evidence }) => "signal" in evidence && !evidence.notice && !evidence.joins;
export const isAlarm = (alert) => alert.severity !== "info" && alert.kind !== "data_quality" && !isRecorded(alert);
export const isTold = (alert) => isAlarm(alert) && (alert.evidence.notice !== null || "signal" in alert.evidence);
export const worst = (levels) => levels.reduce((a, b) => (RANK[b] > RANK[a] ? b : a), "calm");
const levelOfAlert = (alert) => (alert.kind === "data_quality" ? "blind" : isRecorded(alert) ? "info" : alert.severity);

/** Of a channel or a volcano. */
export const levelOf = (item) => worst([item.status && item.status !== "ok" ? "blind" : "calm", ...item.active_alerts.map(levelOfAlert)]);

export const badge = (level, text, title) => html("span", { class: `badge ${level}`, title }, `${SIGN[level]} ${text}`);
export const statusBadge = (status) => badge(status === "ok" ? "calm" : "blind", statusName(status), explainStatus(status));

/** "Network" would read as a computer fault. */
export function alertBadge(alert) {
  const kind = alert.evidence.signal ?? { network: "volcano alarm", station: "station alarm" }[alert.kind] ?? kindOf(alert);
  if (isRecorded(alert)) return badge("info", alert.state === "cleared" ? `recorded ${kind} ended` : `recorded ${kind}`);
  return alert.state === "cleared" ? badge("calm", `${kind} cleared`) : badge(levelOfAlert(alert), `${alert.severity} ${kind}`);
}

export const regimeLabel = (regime) =>
  html("span", {}, html("i", { class: "swatch", style: { background: regime.colour } }), regime.name);
