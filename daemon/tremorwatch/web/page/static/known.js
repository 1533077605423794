// Known activity: the declarations in force, and the form that makes one.

import { html, put, request, send, show } from "./dom.js";
import { sentenceOf, whatOf } from "./ground.js";
import { now } from "./state.js";
import { isTold, when } from "./words.js";

const MOST_PAST = 10;
const at = (time) => `${when(Date.parse(time), now())} UTC`;
const signed = ({ by, time, note }) => `${by ? `by ${by} ` : ""}at ${at(time)}${note ? `: ${note}` : "."}`;

export const knownUntil = (volcano) => volcano.known.length > 0 && `Known activity until ${at(volcano.known.map((each) => each.until).sort().at(-1))}`;

export class Known {
  #volcano;
  #list = html("div");
  #past = html("div", { class: "soft" });
  #problem = html("p", { class: "error" });
  #which = html("select", { "aria-label": "Which activity" });
  #until = html("input", { type: "text", placeholder: "Until, like Friday", "aria-label": "Known until", maxlength: 100, required: "" });
  #by = html("input", { type: "text", placeholder: "Declared by", "aria-label": "Declared by", maxlength: 100 });
  #note = html("input", { type: "text", placeholder: "Why", "aria-label": "Why it is known", maxlength: 1000 });
  #help = html("p", { class: "soft" });
  #form = html("details", {}, html("summary", {}, "Declare it known"),
    html("form", { onsubmit: (event) => this.#declare(event) }, this.#which, this.#until, this.#by, this.#note, html("button", {}, "Declare")), this.#help);
  #record = html("details", { ontoggle: () => this.#showPast() }, html("summary", {}, "Earlier declarations"), this.#past);
  element = html("section", { id: "known", class: "card" }, html("h2", {}, "Known activity"), this.#list, this.#form, this.#record, this.#problem);

  constructor() {
    this.#by.value = localStorage.getItem("name") ?? "";
  }

  update(volcano) {
    const hasChanged = this.#volcano && this.#volcano.known.length !== volcano.known.length;
    this.#volcano = volcano;
    this.#form.hidden = !Object.keys(volcano.activities).length;
    show(this.#list, volcano.known.map((each) => this.#item(each)), this.#form.hidden && !volcano.known.length && html("p", { class: "soft" }, "Activity can be declared known once it has been told."));
    show(this.#help, `It then sends no notices or reminders, unless it is stronger, longer or different. Write a weekday, a date or a time, in ${volcano.time_zone}. A day alone means its end.`);
    // A step up must not widen a choice that has been made.
    const [chosen, alerts] = [this.#which.selectedOptions[0]?.dataset.activity, volcano.active_alerts.filter(isTold)];
    const choices = alerts.map((each) => html("option", { value: each.id, "data-activity": each.evidence.activity }, `Only: ${whatOf(each)}${each.kind === "station" ? ` at ${each.channel}` : ""}`));
    show(this.#which, html("option", { value: "" }, "All that was told in the last day"), choices);
    const same = chosen && [...this.#which.options].find((each) => each.dataset.activity === chosen);
    if (same) same.selected = true;
    if (hasChanged) this.#showPast();
  }

  #item(declaration) {
    const by = html("input", { type: "text", placeholder: "Withdrawn by", "aria-label": "Withdrawn by", maxlength: 100 });
    by.value = localStorage.getItem("name") ?? "";
    const onsubmit = (event) => {
      event.preventDefault();
      this.#attempt(put(`api/v1/known/${declaration.id}/withdrawal`, { by: by.value }));
    };
    return html("div", { class: "declaration", "data-id": declaration.id },
      html("strong", {}, `Until ${at(declaration.until)}`),
      html("p", {}, sentenceOf({ volcano: declaration.volcano, message: declaration.description })),
      html("p", { class: "soft" }, `Declared ${signed(declaration)}`),
      html("form", { onsubmit }, by, html("button", {}, "Withdraw")));
  }

  async #declare(event) {
    event.preventDefault();
    localStorage.setItem("name", this.#by.value);
    const asked = { volcano: this.#volcano.name, until: this.#until.value, alert: this.#which.value || null, by: this.#by.value, note: this.#note.value };
    if (await this.#attempt(send("POST", "api/v1/known", asked))) [this.#form.open, this.#until.value, this.#note.value] = [false, "", ""];
  }

  async #showPast() {
    const answer = this.#record.open && (await this.#attempt(request(`api/v1/known?in_force=false&volcano=${encodeURIComponent(this.#volcano.name)}`)));
    if (!answer) return;
    const line = (each) => html("p", {}, `${each.description} Declared ${signed(each)} `, each.withdrawal ? `Withdrawn ${signed(each.withdrawal)}` : `Expired at ${at(each.until)}.`);
    show(this.#past, answer.items.length ? answer.items.slice(0, MOST_PAST).map(line) : "None.");
  }

  #attempt(asking) {
    this.#problem.textContent = "";
    return asking.catch((error) => void (this.#problem.textContent = error.message));
  }
}
