// An alert as a line in a list, and opened with its evidence.

import { go, linkTo, place } from "./address.js";
import { html, put, request } from "./dom.js";
import { asItStands } from "./ground.js";
import { around } from "./range.js";
import { teachingForm } from "./sources.js";
import { now } from "./state.js";
import { alertBadge, isRecorded, when } from "./words.js";

const SAID_ELSEWHERE = ["notice", "episode", "why", "advice", "reason", "known"];
const LABELS = { stations_able_to_vote: "stations watching", row: "row of the table", knownAt: "known" };

export function alertLine(alert, { acknowledgement, inForce = true } = {}) {
  const time = `${inForce ? `since ${when(Date.parse(alert.onset), now())}. At ` : ""}${when(Date.parse(alert.time), now())}:`;
  return html(
    "a",
    { class: "alert", href: linkTo({ alert: alert.id }) },
    alertBadge(alert),
    html("span", { class: "soft" }, ` ${time} `),
    html("span", { class: "message" }, alert.message),
    acknowledgement && html("span", { class: "soft" }, ` ✓ ${acknowledged(acknowledgement)}`),
  );
}

export const alertsInForce = (item) =>
  item.active_alerts.map((alert) => alertLine(asItStands(alert), { acknowledgement: item.acknowledgements[alert.id] }));

/** Why it has its severity, and what the observatory advises. */
export function reasons(alert, time = "") {
  const { why, advice, known } = alert.evidence;
  const line = (name, text) => text && html("p", { class: "reason" }, html("b", {}, `${name}: `), text);
  if (!isRecorded(alert)) return [line(`Why ${alert.severity}${time}`, why), line("Advice", advice)];
  return [line("Why nobody was told", known ? "It was declared known." : alert.severity === "info" ? why : why && "It is part of another episode.")];
}

export const acknowledged = ({ by, time }) => `Acknowledged${by ? ` by ${by}` : ""} at ${when(Date.parse(time), now())}.`;

export async function showAlert(dialog, id) {
  if (!id) return dialog.close();
  const close = html("button", { type: "button", class: "end", onclick: () => go({ alert: null }) }, "Close");
  let content;
  try {
    content = details(await request(`api/v1/alerts/${encodeURIComponent(id)}`), close, () => showAlert(dialog, id));
  } catch (error) {
    content = [html("p", { class: "error" }, error.message), close];
  }
  if (place().alert !== id) return;
  dialog.replaceChildren(...content.filter(Boolean));
  if (!dialog.open) dialog.showModal();
}

function details({ alert, late, acknowledgement }, close, refresh) {
  const facts = { began: readable(alert.onset), knownAt: readable(alert.time), ...alert.evidence };
  const shown = Object.entries(facts).filter(([name, value]) => value !== null && !SAID_ELSEWHERE.includes(name));
  const atThatTime = (subject, text) => html("a", { href: linkTo({ ...subject, ...around(alert) }, {}) }, text);
  return [
    html("div", { class: "bar" }, alertBadge(alert), html("strong", {}, [alert.volcano, alert.channel].filter(Boolean).join(", ")), close),
    html("p", {}, alert.message, late && " This came late, from catching up on old data."),
    ...reasons(alert),
    html("p", { class: "bar" },
      alert.volcano && atThatTime({ volcano: alert.volcano }, "Show the volcano at that time"),
      alert.channel && atThatTime({ channel: alert.channel }, "Show the channel at that time")),
    acknowledgement
      ? html("p", { class: "acknowledged" }, `✓ ${acknowledged(acknowledgement)} ${acknowledgement.note}`)
      : !isRecorded(alert) && acknowledgementForm(() => [alert.id], refresh),
    html("dl", {}, shown.map(([name, value]) => [html("dt", {}, label(name)), html("dd", {}, text(name, value))])),
    teachingForm(alert),
  ];
}

const readable = (time) => time.slice(0, 19).replace("T", " ");
const label = (name) => LABELS[name] ?? name.replace(/_db$/, " (dB)").replace(/_hz$/, " (Hz)").replaceAll("_", " ").replace(/bmu|rsam/, (word) => word.toUpperCase());
const text = (name, value) => {
  if (Array.isArray(value)) return value.join(name.startsWith("stations") ? ", " : " to ") || "none";
  return typeof value === "object" ? Object.entries(value).map((pair) => pair.join(" ")).join(", ") || "none" : String(value);
};

export function acknowledgementForm(alertIds, refresh) {
  const by = html("input", { type: "text", placeholder: "Your name", "aria-label": "Your name", maxlength: 100 });
  const note = html("input", { type: "text", placeholder: "Note", "aria-label": "Note", maxlength: 1000 });
  const problem = html("p", { class: "error" });
  by.value = localStorage.getItem("name") ?? "";
  const onsubmit = (event) => {
    event.preventDefault();
    localStorage.setItem("name", by.value);
    problem.textContent = "";
    Promise.all(alertIds().map((id) => put(`api/v1/alerts/${id}/acknowledgement`, { by: by.value, note: note.value }))).then(refresh, (error) => {
      problem.textContent = error.message;
    });
  };
  return html("form", { onsubmit }, by, note, html("button", { class: "primary" }, "Acknowledge"), problem);
}
