// Beeps while a notice is unacknowledged or the daemon is lost. Browsers allow sound only after a click.

import { channels, state, volcanoes } from "./state.js";
import { isTold } from "./words.js";

const REPEAT_MILLISECONDS = 30000;

let audio = null;
let lastBeep = 0;
let lastCauses = [];

export function toggleSound(button) {
  audio?.close();
  audio = audio ? null : new AudioContext();
  button.textContent = audio ? "Sound on" : "Sound off";
  button.setAttribute("aria-pressed", Boolean(audio));
  if (audio) beep(1);
}

export function soundIfNeeded() {
  const causes = [...volcanoes(), ...channels()]
    .filter((item) => !item.silence)
    .flatMap((item) => item.active_alerts.filter((alert) => isTold(alert) && !item.acknowledgements[alert.id] && !item.known_alerts?.[alert.id]))
    .map((alert) => alert.id)
    .concat(state.lost || !state.known ? ["lost"] : []);
  const isNew = causes.some((cause) => !lastCauses.includes(cause));
  lastCauses = causes;
  if (audio && causes.length && (isNew || Date.now() - lastBeep > REPEAT_MILLISECONDS)) beep(3);
}

function beep(times) {
  lastBeep = Date.now();
  for (let index = 0; index < times; index++) {
    const tone = new OscillatorNode(audio, { frequency: 880 });
    tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
    tone.start(audio.currentTime + 0.3 * index);
    tone.stop(audio.currentTime + 0.3 * index + 0.18);
  }
}
