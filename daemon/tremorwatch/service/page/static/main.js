import { go, place } from "./address.js";
import { showAlert } from "./alerts.js";
import { ChannelView } from "./channel.js";
import { Overview } from "./overview.js";
import { soundIfNeeded, toggleSound } from "./sound.js";
import { follow, now } from "./state.js";
import { showVerdict } from "./verdict.js";
import { iso } from "./words.js";

const [main, verdict, clock, sound, dialog] = ["view", "verdict", "clock", "sound", "alert"].map((id) => document.getElementById(id));
let view, shownChannel, shownAlert;

function route() {
  const { channel, alert } = place();
  if (!view || channel !== shownChannel) {
    view?.close?.();
    view = channel ? new ChannelView(main, channel) : new Overview(main);
    scrollTo(0, 0);
  }
  if (alert !== shownAlert) showAlert(dialog, alert);
  [shownChannel, shownAlert] = [channel, alert];
  view.update();
}

sound.onclick = () => toggleSound(sound);
dialog.oncancel = () => go({ alert: null });
addEventListener("hashchange", route);
route();
follow(() => {
  clock.textContent = `${iso(now()).slice(11, 19)} UTC`;
  showVerdict(verdict);
  soundIfNeeded();
  view.update();
});
