// The one line at the top: is anything wrong, where, and since when?

import { html, show } from "./dom.js";
import { channels, now, state, volcanoes } from "./state.js";
import { RANK, SIGN, age, isAlarm, iso, kindOf, when } from "./words.js";

export const alarms = () => [...volcanoes(), ...channels()].flatMap((item) => item.active_alerts).filter(isAlarm);

function judge() {
  if (state.lost) {
    const since = state.heard ? ` since ${iso(state.heard).slice(11, 19)} UTC` : "";
    return ["lost", `No contact with the daemon${since}`, "What is shown is out of date, and alerts may be going unseen."];
  }
  if (!state.known) return ["lost", "The state is unknown", state.problems.join(" ")];
  const all = channels();
  const blind = all.filter((channel) => channel.status !== "ok");
  const unseen = blind.length === 1 ? `${blind[0].id} is` : `${blind.length} of ${all.length} channels are`;
  const blindness = blind.length ? `${unseen} not being watched in real time` : "";
  const [gravest, ...others] = alarms().sort((a, b) => RANK[b.severity] - RANK[a.severity] || a.onset.localeCompare(b.onset));
  if (gravest) {
    const onset = Date.parse(gravest.onset);
    const where = [gravest.volcano, gravest.channel].filter(Boolean).join(", ");
    const details = [
      `Since ${when(onset, now())} UTC (${age(now() - onset)}).`,
      others.length ? `${others.length} more alarm${others.length > 1 ? "s" : ""} in force.` : "",
      blindness && `${blindness}.`,
      ...state.problems,
    ];
    return [gravest.severity, `${gravest.severity.toUpperCase()}: ${kindOf(gravest)} at ${where}`, details.join(" ")];
  }
  const oldest = Math.min(...blind.filter((each) => each.time && each.status !== "warming_up").map((each) => Date.parse(each.time)));
  const since = Number.isFinite(oldest) ? `${blind.length > 1 ? "The oldest" : "Its"} data is from ${when(oldest, now())} UTC.` : "";
  if (blindness) return ["blind", blindness, [since, "No alarm is in force.", ...state.problems].join(" ")];
  if (state.problems.length) return ["blind", "The daemon needs attention", state.problems.join(" ")];
  return ["calm", "No alarm", all.length === 1 ? "The channel is being watched." : `All ${all.length} channels are being watched.`];
}

export function showVerdict(element) {
  const [level, headline, details] = judge();
  element.className = level;
  document.body.classList.toggle("is-lost", level === "lost");
  document.title = `${SIGN[level] ?? SIGN.blind} ${headline} · tremorwatch`;
  show(element, html("strong", {}, `${SIGN[level] ?? SIGN.blind} ${headline}`), " ", details);
}
