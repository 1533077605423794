// The stations' spectrograms, stacked on one time axis, above their levels.

import { whatOf } from "./ground.js";
import { BASE, CONFIG, GREY, INK, NO_DATA, SEVERITY_COLOURS, plain, stamp } from "./plots.js";

const LINE_COLOURS = ["#0072b2", "#009e73", "#1b2430", "#cc79a7", "#56b4e9", "#7a5fd0", "#7d8896", "#6b8e23"];
const DASHES = ["solid", "dot", "dash"];
const LOW_DB = -6, HIGH_DB = 42;
// Viridis, stretched at the weak end: a line of 4 dB must show, and 40 dB must still differ from 25.
const SCALE = [[-6, "#1f0a3c"], [0, "#3e2c7a"], [3, "#365c8d"], [7, "#277f8e"], [13, "#1fa187"], [20, "#4ac16d"], [29, "#a0da39"], [42, "#fdf06a"]]
  .map(([decibels, colour]) => [(decibels - LOW_DB) / (HIGH_DB - LOW_DB), colour]);
const MARKS = 20, LABEL = 18, LEVELS_LABEL = 26, BOTTOM = 40; // pixels

export const lineColour = (index) => LINE_COLOURS[index % LINE_COLOURS.length];

/** Each lane has `channel`, `note`, and what the daemon sent for it. */
export function drawStack(Plotly, element, { lanes, stories, range }) {
  const narrow = element.clientWidth < 600;
  const [laneHeight, levelsHeight] = narrow ? [lanes.length > 3 ? 52 : 70, 130] : [Math.max(60, Math.min(150, 390 / lanes.length)), 160];
  const total = MARKS + lanes.length * (LABEL + laneHeight) + LEVELS_LABEL + levelsHeight;
  const domain = (top, height) => [Math.max(0, 1 - (top + height) / total), 1 - top / total];
  const domains = lanes.map((_, index) => domain(MARKS + LABEL + index * (LABEL + laneHeight), laneHeight));
  const levelsDomain = domain(total - levelsHeight, levelsHeight);
  const levels = lanes.flatMap((lane) => lane.levels.level_db).filter((each) => each !== null);
  const fixed = { fixedrange: true, zeroline: false, ticks: "outside", ticklen: 3 };
  const time = { type: "date", range: range.map(stamp), hoverformat: "%Y-%m-%d %H:%M:%S UTC", ticks: "outside", ticklen: 3 };
  const isTall = lanes.length > 8;
  const margin = { l: narrow ? 34 : 46, r: narrow ? 6 : 64, t: isTall ? BOTTOM : 2, b: BOTTOM };
  const height = total + margin.t + margin.b;
  const layout = {
    ...BASE, height, margin,
    showlegend: false,
    hovermode: "closest",
    dragmode: narrow ? false : "zoom", // a finger must be able to scroll past it
    xaxis: { ...time, anchor: "y", showgrid: false, showspikes: true, spikemode: "across", spikethickness: 1, spikecolor: GREY },
    xaxis2: { ...time, anchor: "y2", matches: "x", side: "top", visible: isTall, showgrid: false },
    yaxis: { ...fixed, domain: levelsDomain, zeroline: true, zerolinecolor: GREY, range: [Math.min(-3, ...levels) - 1, Math.max(12, ...levels) + 3], title: { text: "dB", standoff: 2 } },
    yaxis2: { domain: domain(0, MARKS), anchor: "x2", range: [-1, 1], visible: false, fixedrange: true },
    shapes: [...lanes.flatMap((lane, index) => laneShapes(lane, domains[index])), ...stories.flatMap((story) => storyShapes(story, range, levelsDomain))],
    annotations: [
      ...lanes.map((lane, index) => ({ ...label(laneTitle(lane, index), domains[index]), name: lane.channel.id, captureevents: true })),
      label(`<b>Levels</b>: RSAM${narrow ? "" : " at 1–5 Hz"} above usual${lanes[0]?.levels.interval_ms > 60000 ? `, ${lanes[0].levels.interval_ms / 60000}-minute peaks` : ""}`, levelsDomain),
      ...lanes.flatMap((lane, index) => (lane.isEmpty ? [emptyNote(domains[index])] : [])),
    ],
    coloraxis: {
      colorscale: SCALE, cmin: LOW_DB, cmax: HIGH_DB, showscale: !narrow,
      colorbar: { title: { text: "dB above usual", side: "right" }, lenmode: "pixels", len: Math.min(260, lanes.length * laneHeight + 20), y: domains[0]?.[1], yanchor: "top", ypad: 0, thickness: 10, outlinewidth: 0, xpad: 4 },
    },
  };
  lanes.forEach(({ edges_hz: edges }, index) => {
    layout[`yaxis${index + 3}`] = { ...fixed, domain: domains[index], range: [edges[0], edges.at(-1)], showgrid: false, nticks: laneHeight > 90 ? 6 : 4, title: { text: "Hz", standoff: 2 } };
  });
  element.style.height = `${height}px`;
  return Plotly.react(element, [...lanes.map(levelLine), ...lanes.map(clippedMarks), noticeMarks(stories), ...lanes.map(spectrogram)], layout, CONFIG);
}

/** The daemon's lane, with its cells as rows of decibels. */
export function unpacked(lane) {
  const bytes = atob(lane.cells), rows = lane.edges_hz.length - 1;
  const cell = (byte) => (byte ? lane.floor_db + byte / 2 : null);
  const z = Array.from({ length: rows }, (_, row) => Array.from({ length: bytes.length / rows }, (_, column) => cell(bytes.charCodeAt(column * rows + row))));
  return { ...lane, z, isEmpty: !/[^\0]/.test(bytes) };
}

const label = (text, [, top]) => ({ text, xref: "paper", x: 0, xanchor: "left", yref: "paper", y: top, yanchor: "bottom", showarrow: false, borderpad: 0, font: { size: 12 } });
const emptyNote = ([bottom, top]) => ({ text: "no data in this range", xref: "paper", x: 0.5, yref: "paper", y: (bottom + top) / 2, yanchor: "middle", showarrow: false });
const laneTitle = ({ channel, note, levels }, index) =>
  `<span style="color:${lineColour(index)}">■</span> <b>${plain(channel.id)}</b> ${plain(note) || (levels.clipped.includes(true) ? "clipped where capped in black" : "")}`;
const timeOf = ({ start_ms: start, interval_ms: interval }, column) => stamp(start + column * interval);

function spectrogram(lane, index) {
  return {
    type: "heatmap", name: lane.channel.id, yaxis: `y${index + 3}`, coloraxis: "coloraxis", hoverongaps: false, z: lane.z, y: lane.edges_hz,
    x: Array.from({ length: lane.z[0].length + 1 }, (_, column) => timeOf(lane, column)),
    hovertemplate: `%{x}<br>${plain(lane.channel.id)}, %{y:.1f} Hz: %{z:+.0f} dB`,
  };
}

function levelLine({ channel, levels }, index) {
  const y = levels.level_db;
  // A minute between two gaps has no line to lie on.
  const size = y.map((_, column) => (y[column - 1] == null && y[column + 1] == null ? 5 : 0));
  return {
    name: channel.id, x: y.map((_, column) => timeOf(levels, column + 0.5)), y,
    ...(size.some((each, column) => each && y[column] !== null) ? { mode: "lines+markers", marker: { size, opacity: 1, line: { width: 0 } } } : { mode: "lines" }),
    line: { color: lineColour(index), width: 1.5, dash: DASHES[Math.floor(index / LINE_COLOURS.length) % DASHES.length], simplify: false },
    hovertemplate: `%{x}<br>${plain(channel.id)}: %{y:+.1f} dB`,
  };
}

function clippedMarks({ channel, levels }, index) {
  const columns = levels.clipped.flatMap((clipped, column) => (clipped ? [column] : []));
  return {
    name: `${channel.id} clipped`, mode: "markers", x: columns.map((column) => timeOf(levels, column + 0.5)), y: columns.map((column) => levels.level_db[column]),
    marker: { symbol: "triangle-up", size: 7, color: lineColour(index) },
    hovertemplate: `%{x}<br>${plain(channel.id)} clipped: at least %{y:+.0f} dB`,
  };
}

/** The ground under a lane shows where data is missing. A stretch that clipped is capped in black, down to its coarse bands. */
function laneShapes({ levels }, [bottom, top]) {
  const box = { type: "rect", yref: "paper", line: { width: 0 } };
  const runs = [...levels.clipped.map(Number).join("").matchAll(/1+/g)];
  const bars = runs.flatMap(({ index: first, 0: { length } }) => {
    const run = { ...box, x0: timeOf(levels, first), x1: timeOf(levels, first + length), fillcolor: "#000" };
    return [{ ...run, y0: bottom, y1: top, layer: "below" }, { ...run, name: "clipped", ysizemode: "pixel", yanchor: top, y0: -6, y1: 0, line: { width: 1, color: "#000" } }];
  });
  return [{ ...box, xref: "paper", x0: 0, x1: 1, y0: bottom, y1: top, fillcolor: NO_DATA, layer: "below" }, ...bars];
}

function storyShapes({ onset, end, steps }, range, [bottom, top]) {
  const began = Date.parse(onset), ended = end ? Date.parse(end) : range[1];
  if (ended < range[0] || began > range[1]) return [];
  const colour = SEVERITY_COLOURS[steps.some((each) => each.severity === "critical") ? "critical" : "warning"];
  return [
    { type: "rect", x0: stamp(began), x1: stamp(ended), yref: "paper", y0: bottom, y1: top, fillcolor: colour, opacity: 0.1, line: { width: 0 }, layer: "below" },
    { type: "line", x0: stamp(began), x1: stamp(began), yref: "paper", y0: 0, y1: 1, line: { color: SEVERITY_COLOURS.warning, width: 1.2, dash: "4px,3px" } },
  ];
}

function noticeMarks(stories) {
  const alerts = stories.flatMap((story) => story.steps).filter((alert) => alert.evidence.notice !== null);
  const isEnd = (alert) => alert.state === "cleared";
  return {
    name: "notices", xaxis: "x2", yaxis: "y2", mode: "markers", x: alerts.map((alert) => stamp(Date.parse(alert.time))), y: alerts.map(() => 0),
    marker: { size: 12, symbol: alerts.map((alert) => (isEnd(alert) ? "circle-open" : "triangle-down")), color: alerts.map((alert) => (isEnd(alert) ? INK : SEVERITY_COLOURS[alert.severity])) },
    customdata: alerts.map((alert) => alert.id),
    text: alerts.map((alert) => (isEnd(alert) ? "The end" : plain(whatOf(alert)))),
    hovertemplate: "%{x}<br>%{text}: click for the evidence",
  };
}
