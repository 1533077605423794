// The one line at the top: is anything wrong, where, and since when?

import { linkTo } from "./address.js";
import { html, show } from "./dom.js";
import { asItStands, gravestFirst, since as sinceOf, whatOf } from "./ground.js";
import { channels, now, state, volcano as volcanoByName, volcanoes } from "./state.js";
import { SIGN, isAlarm, isTold, iso, listed, stationOf, when } from "./words.js";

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
  const [gravest, ...others] = alarms().filter(isTold).sort(gravestFirst);
  if (gravest) {
    const elsewhere = [...new Set(others.map((alert) => alert.volcano))].filter((name) => name !== gravest.volcano);
    const details = [`Since ${sinceOf(gravest)}.`, volcanoByName(gravest.volcano)?.known_alerts[gravest.id] ? "Declared known." : "", elsewhere.length ? `Also in alarm: ${listed(elsewhere)}.` : "", blindness && `${blindness}.`, ...state.problems];
    return [gravest.severity, `${gravest.severity.toUpperCase()} at ${gravest.volcano}: ${whatOf(asItStands(gravest)).replace(/^.[a-z]/, (start) => start.toLowerCase())}`, details.join(" "), gravest.volcano];
  }
  const changed = [...new Set(alarms().filter((alert) => alert.channel).map((alert) => stationOf(alert.channel)))];
  const known = volcanoes().filter((each) => each.known.length).map((each) => each.name);
  const untold = [known.length && `Activity at ${listed(known)} is declared known.`, changed.length && `A change at ${listed(changed)} is recorded, but not told.`].filter(Boolean).join(" ");
  const oldest = Math.min(...blind.filter((each) => each.time && each.status !== "warming_up").map((each) => Date.parse(each.time)));
  const since = Number.isFinite(oldest) ? `${blind.length > 1 ? "The oldest" : "Its"} data is from ${when(oldest, now())} UTC.` : "";
  if (blindness) return ["blind", blindness, [since, "No alarm is in force.", untold, ...state.problems].join(" ")];
  if (state.problems.length) return ["blind", "The daemon needs attention", state.problems.join(" ")];
  const watched = all.length === 1 ? "The channel is being watched." : `All ${all.length} channels are being watched.`;
  return ["calm", "No alarm", `${watched} ${untold}`];
}

export function showVerdict(element) {
  const [level, headline, details, volcano] = judge();
  element.className = level;
  document.body.classList.toggle("is-lost", level === "lost");
  document.title = `${SIGN[level] ?? SIGN.blind} ${headline} · tremorwatch`;
  const text = `${SIGN[level] ?? SIGN.blind} ${headline}`;
  show(element, html("strong", {}, volcano ? html("a", { href: linkTo({ volcano }, {}) }, text) : text), " ", details);
}
