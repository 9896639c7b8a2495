// Makes worlds and scenarios up from a seed. They have no `wait`, which a trace does not show.

export const TICK_MINUTES = 5;
export const START_MINUTES = 4 * 60;

/**
 * Few enough actions and states for a legend to name them all, and more characters than a story follows.
 * @param {number} seed
 * @param {number} ticks
 */
export function invent(seed, ticks) {
  let state = seed;
  /** @type {(bound: number) => number} */
  const below = (bound) => (state = (state * 48271) % 2147483647) % bound;
  const action = () => `Act${below(8)}`;
  const step = () => [action(), `cooldown(${10 + below(90)}m) { ${action()} }`, `repeat(2) { ${action()} }`][below(3)];
  /** @type {(nth: number) => string} */
  const behavior = (nth) => `behavior Life${nth} {
    choose { if(alarm) { then { ${action()}, ${step()} } } timeout(${20 + below(60)}m) { then { ${step()}, ${step()} } } ${step()} }
  }`;
  const characters = Array.from({ length: 9 + below(4) }, (_, nth) => `Folk${nth}`);
  const world = [
    "template Folk { alarm: false, calm: true }",
    "template Extra { include Folk, uses behaviors: Life0 }",
    ...characters.map((name) => `character ${name} from Folk { uses behaviors: Life${below(3)} }`),
    ...[0, 1, 2].map(behavior),
    `life_arc Mood {
       state easy { on enter { Folk.calm: true } on alarm -> tense }
       state tense { on enter { Folk.calm: false } on not alarm -> easy }
     }`,
  ];

  const results = () => JSON.stringify(Array.from({ length: 4 }, (_, nth) => (below(nth < 3 ? 2 : 5) ? "success" : "failure")));
  // The first two always end at once.
  const actions = Array.from({ length: 8 }, (_, nth) => `Act${nth} = { ticks = ${nth < 2 ? 0 : 1 + below(14)}, results = ${results()} }`);
  const alarms = Array.from({ length: 60 }, () => {
    const entity = characters[2 + below(characters.length - 2)];
    return `{ tick = ${below(ticks)}, entity = "${entity}", field = "alarm", value = ${below(2) === 0} }`;
  });
  /** @type {Record<string, number>} */
  const despawns = Object.fromEntries(["Folk0", "Folk1", "Extra#0", "Extra#3"].map((name) => [name, 1 + below(ticks)]));
  const extras = 4 + below(20);
  const scenario = `ticks = ${ticks}
    tick = "${TICK_MINUTES}m"
    start = "${START_MINUTES / 60}:00"
    seed = ${seed}
    spawn.Extra = ${extras}
    jitter = [{ template = "Extra", field = "alarm", share = 0.05 }]
    set = [${alarms}]
    despawn = [${Object.entries(despawns).map(([entity, tick]) => `{ tick = ${tick}, entity = "${entity}" }`)}]
    [actions]
    ${actions.join("\n")}`;
  return { world: world.join("\n"), scenario, characters, npcs: characters.length + extras, despawns };
}
