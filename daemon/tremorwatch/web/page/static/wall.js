// The wall screen: a tile for each volcano, worst first, to be read from across a room. It draws no charts.

import { linkTo } from "./address.js";
import { arrange, html, show } from "./dom.js";
import { assess } from "./ground.js";
import { knownUntil } from "./known.js";
import { volcanoes } from "./state.js";
import { RANK, SIGN, plural } from "./words.js";

const sizeDb = ({ told }) => told[0]?.evidence.change_db ?? 0;
const blindShare = ({ blind, stations }) => blind.length / (stations.length || 1);
const worstFirst = (a, b) =>
  RANK[b.level] - RANK[a.level] || sizeDb(b) - sizeDb(a) || blindShare(b) - blindShare(a) || a.volcano.name.localeCompare(b.volcano.name);

export class Wall {
  #tiles = new Map();
  #wall = html("div", { id: "wall" });

  constructor(parent) {
    parent.replaceChildren(this.#wall);
  }

  update() {
    const all = volcanoes().map(assess).sort(worstFirst);
    this.#wall.className = all.length > 12 ? "crowded" : "";
    arrange(this.#wall, all.map((each) => this.#tile(each)));
  }

  #tile({ volcano, level, headline, size, since, told, stations, blind, channels }) {
    if (!this.#tiles.has(volcano.name)) this.#tiles.set(volcano.name, html("a", { href: linkTo({ volcano: volcano.name }, {}) }));
    const tile = this.#tiles.get(volcano.name);
    const isAcknowledged = told.every((alert) => [volcano, ...channels].some((each) => each.acknowledgements[alert.id]));
    const isKnown = told.every((alert) => volcano.known_alerts[alert.id]);
    const count = told.length && blind.length ? `${blind.length} of ${plural(stations.length, "station")} blind` : !told.length && plural(stations.length, "station");
    tile.className = `tile ${level}`;
    show(tile,
      html("h2", {}, `${SIGN[level]} ${volcano.name}`),
      html("strong", {}, told.length > 0 && `${level.toUpperCase()}: `, headline),
      size && html("div", {}, size),
      since && html("div", {}, `since ${since}`),
      html("div", { class: "foot" }, [count, knownUntil(volcano), told.length && (isAcknowledged ? "✓ acknowledged" : !isKnown && "not acknowledged")].filter(Boolean).join(" · ")));
    return tile;
  }
}
