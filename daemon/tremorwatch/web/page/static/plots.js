// What the charts share. Plotly is large, so it is fetched only when a chart is shown.

export const INK = "#1b2430", BLUE = "#0072b2", ORANGE = "#e69f00", ALARM = "#d55e00", GREY = "#8a94a0";
export const GREEN = "#009e73", NO_DATA = "#e6eaee";
export const SEVERITY_COLOURS = { warning: ORANGE, critical: "#b33c00" };
export const CONFIG = { displayModeBar: false, responsive: true, doubleClick: false };
export const BASE = { font: { family: "system-ui, sans-serif", size: 11, color: INK }, hoverlabel: { bgcolor: "#fff", namelength: 0 } };

let loading;

export function plotly() {
  return (loading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: "static/plotly.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = null;
      reject(new Error("The charts could not be loaded."));
    };
    document.head.append(script);
  }));
}

// Plotly has no time zones: it shows a time without one as it is, which here is UTC.
export const stamp = (milliseconds) => new Date(milliseconds).toISOString().slice(0, -1);
export const fromStamp = (text) => Date.parse(`${text.replace(" ", "T").padEnd(13, "T00").padEnd(16, ":00")}Z`);

/** Plotly reads tags, and %{...} in templates, in any text that it is given. */
export const plain = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** A reading's spectrum in dB, or null if it was made on other frequencies than the map's. */
export function decibelsOf(reading, map) {
  if (!reading?.spectrum) return null;
  const [firstHz, , peakDb, packed] = reading.spectrum;
  const decibels = Array.from(atob(packed), (byte) => peakDb - byte.charCodeAt(0) / 2);
  return decibels.length === map.frequencies_hz.length && Math.abs(firstHz - map.frequencies_hz[0]) < 1e-3 ? decibels : null;
}
