// A volcano's events by the hour, and their cumulative energy.

import { BASE, BLUE, CONFIG, GREEN, INK, NO_DATA, stamp } from "./plots.js";
import { HOUR } from "./range.js";

const WHOLE_MINUTES = 50;

export function drawCounts(Plotly, element, { items, usual_per_hour: usual }) {
  const starts = items.map((each) => Date.parse(each.start)), [first, last] = [starts[0], starts.at(-1) + HOUR];
  let sum = 0;
  const energy = items.map((each) => (each.energy === null ? null : (sum += each.energy)));
  const bars = {
    type: "bar", name: "events", showlegend: false, x: starts.map(stamp), y: items.map((each) => each.events), offset: 0.04 * HOUR, width: 0.92 * HOUR,
    marker: { color: items.map((each) => (each.minutes_watched < WHOLE_MINUTES ? "#8fc1de" : BLUE)) },
    customdata: items.map((each) => each.minutes_watched), hovertemplate: "%{x}<br>%{y} in %{customdata} minutes watched",
  };
  const usualLine = {
    name: `usually ${usual < 1 ? "under 1" : Math.round(usual)}`, mode: "lines", x: [first, last].map(stamp), y: [usual, usual],
    line: { color: GREEN, dash: "dot", width: 2 }, hoverinfo: "skip",
  };
  const energyLine = {
    name: "cumulative energy", yaxis: "y2", mode: "lines+markers", x: starts.map((start) => stamp(start + HOUR)), y: energy, cliponaxis: false,
    line: { color: INK, width: 1.5 }, marker: { size: 3 }, hovertemplate: "%{x}<br>energy so far: %{y:.3~s}",
  };
  const unwatched = [...items.map((each) => Number(each.events === null)).join("").matchAll(/1+/g)].map(({ index, 0: { length } }) => ({
    type: "rect", name: "unwatched", x0: stamp(starts[index]), x1: stamp(starts[index] + length * HOUR), yref: "paper", y0: 0, y1: 1, fillcolor: NO_DATA, line: { width: 0 }, layer: "below",
  }));
  const [narrow, most] = [element.clientWidth < 600, Math.max(4, usual ?? 0, ...items.map((each) => each.events ?? 0))];
  const fixed = { fixedrange: true, ticks: "outside", ticklen: 3 };
  const layout = {
    ...BASE, height: 210, margin: { l: narrow ? 34 : 46, r: narrow ? 44 : 64, t: 24, b: 40 }, hovermode: "closest", shapes: unwatched,
    showlegend: true, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { ...fixed, type: "date", range: [first, last].map(stamp), hoverformat: "%Y-%m-%d %H:%M UTC", showgrid: false },
    yaxis: { ...fixed, range: [0, 1.1 * most], title: { text: "events an hour", standoff: 2 } },
    yaxis2: { ...fixed, overlaying: "y", side: "right", range: [0, 1.1 * sum || 1], showgrid: false, tickmode: "auto", tickformat: "~s", showticklabels: sum > 0, title: { text: "energy, relative", standoff: 2 } },
  };
  return Plotly.react(element, [bars, ...(usual === null ? [] : [usualLine]), energyLine], layout, CONFIG);
}
