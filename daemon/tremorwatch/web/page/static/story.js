// Each episode as one item: its start, its steps and its end.

import { linkTo } from "./address.js";
import { acknowledged, acknowledgementForm } from "./alerts.js";
import { arrange, html, show } from "./dom.js";
import { describe, gravestFirst, sentenceOf } from "./ground.js";
import { HOUR, between } from "./range.js";
import { now } from "./state.js";
import { RANK, age, badge, isRecorded, iso, when } from "./words.js";

const FIRST_STEPS = 2, LAST_STEPS = 8;
const MOST_RECORDED = 50; // that the daemon sends

export class Stories {
  element = html("div");
  #items = new Map();
  #none = html("p", { class: "soft" }, "None in this range, or in the week before.");
  #recorded = html("details", { id: "recorded", class: "soft" }, html("summary"), html("div"));

  update(all, { volcano, channels }) {
    const [stories, recorded] = [false, true].map((wanted) => all.filter((each) => each.recorded === wanted));
    show(this.#recorded.firstChild, `Only recorded, with no notice: ${recorded.length < MOST_RECORDED ? "" : "the latest "}${recorded.length}`);
    show(this.#recorded.lastChild, recorded.map(recordedLine));
    const acknowledgements = Object.assign({}, ...[volcano, ...channels].map((each) => each.acknowledgements));
    const items = new Map(stories.map((story) => [story.id, this.#item(story, volcano, acknowledgements)]));
    this.#items = items;
    arrange(this.element, [...(items.size ? [...items.values()].map((each) => each.element) : [this.#none]), ...(recorded.length ? [this.#recorded] : [])]);
  }

  /** The form outlives the text around it, so that a step up does not wipe what is being typed. */
  #item(story, volcano, acknowledgements) {
    const item = this.#items.get(story.id) ?? { text: html("div"), waiting: [] };
    item.form ??= acknowledgementForm(() => item.waiting);
    item.element ??= html("article", { class: "story" }, item.text, item.form);
    item.waiting = story.in_force.filter((id) => !acknowledgements[id]);
    item.form.hidden = !item.waiting.length;
    const acknowledgement = !item.waiting.length && acknowledgements[story.in_force.at(-1)];
    show(item.text, heading(story), html("ol", {}, steps(story, volcano)),
      acknowledgement && html("p", { class: "acknowledged" }, `✓ ${acknowledged(acknowledgement)} ${acknowledgement.note}`));
    return item;
  }
}

const recordedLine = ({ onset, steps: [first] }) =>
  html("a", { class: "alert", href: linkTo({ alert: first.id }) },
    `${when(Date.parse(onset), now())} `, html("span", { class: "message" }, sentenceOf(first)), first.evidence.known && " Declared known.");

function heading({ onset, end, steps }) {
  const [gravest] = steps.filter((each) => each.state === "raised" && !isRecorded(each)).sort(gravestFirst).concat(steps);
  const [began, last] = [onset, steps.at(-1).time].map(Date.parse);
  const sign = end ? badge("info", `ended, was ${gravest.severity}`) : badge(gravest.severity, `${gravest.severity}, in force`);
  const span = end ? `${when(began, now())}, for ${age(last - began)}` : `since ${when(began, now())}`;
  return html("h3", {}, sign, " ", html("a", { href: linkTo(between(began - HOUR, last + HOUR)), title: "Show the whole episode" }, span));
}

/** A short signal within a graver episode is no step up. */
const stepOf = (alert, earlier) =>
  alert.evidence.joins ? "Spread" : earlier.some((each) => RANK[each.severity] > RANK[alert.severity]) ? "Also" : "Step up";

function steps(story, volcano) {
  const told = story.steps.filter((each) => each.evidence.notice !== null || each.evidence.joins || each === story.steps.at(-1));
  const lines = told.map((alert, index) => {
    const isEnd = alert.state === "cleared";
    const role = isEnd ? (story.end && index === told.length - 1 ? "End" : "Easing") : index ? stepOf(alert, told.slice(0, index)) : "Start";
    const time = Date.parse(alert.time);
    const words = isEnd ? sentenceOf(alert) : describe(alert, volcano.stations);
    return html("li", {}, html("a", { class: "alert", href: linkTo({ alert: alert.id }) },
      html("time", { datetime: iso(time) }, when(time, Date.parse(told[index - 1]?.time ?? story.onset)).replace(/^\d{4}-/, "")),
      html("span", { class: "message" }, html("b", {}, `${role}. `), words)));
  });
  const skipped = lines.length - FIRST_STEPS - LAST_STEPS;
  if (skipped < 2) return lines;
  const middle = html("li", {}, html("span", { class: "soft" }, `${skipped} more steps are marked above the spectrograms.`));
  return [lines.slice(0, FIRST_STEPS), middle, lines.slice(-LAST_STEPS)];
}
