#!/usr/bin/env python3
"""Prints the tables of docs/performance.md and a few more, and redraws its chart."""

import json
import re
import statistics
import subprocess
import tempfile
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
RELEASE = ROOT / "target/release"
CHART = ROOT / "docs/images/performance.svg"
ROUNDS = 3
ENGINES = ("interp", "jit", "auto")

Json = dict[str, Any]
Peers = dict[str, dict[str, float]]


def run(*command: str | Path) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def bench(world: str | Path, *flags: str) -> Json:
    """`sbvm bench` on a workload, by its name, or on a file."""
    if isinstance(world, str):
        world = ROOT / "benches/workloads" / world
        flags = ("--scenario", str(world / "scenario.toml"), *flags)
    report: Json = json.loads(run(RELEASE / "sbvm", "bench", world, "--json", f"--rounds={ROUNDS}", *flags))
    return report


def nanos(report: Json, engine: str = "jit") -> float:
    return float(report["engines"][engine]["ns_per_npc_tick"])


def peers(*arguments: str) -> Peers:
    figures: Peers = {}
    for line in run(RELEASE / "peers", *arguments).splitlines()[1:]:
        workload, contestant, time = re.split(r"\s{2,}", line)[:3]
        figures.setdefault(workload, {})[contestant] = float(time)
    return figures


def criterion(group: str, name: str) -> tuple[float, int]:
    """A criterion bench's median in nanoseconds, and the bytes that it handles."""
    folder = ROOT / "target/criterion" / group / name / "new"
    median = json.loads((folder / "estimates.json").read_text())["median"]["point_estimate"]
    return median, json.loads((folder / "benchmark.json").read_text())["throughput"].get("Bytes", 0)


def table(*rows: list[str]) -> None:
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("|", " | ".join(row), "|")
    print(flush=True)


def chart(figures: Peers) -> str:
    """Bars on one linear scale. One that would dwarf the rest runs off the edge."""
    shown = sorted(time for times in figures.values() for time in times.values())
    scale = 440 / max(time for time in shown if time < 10 * statistics.median(shown))
    parts = ['<text x="12" y="24" font-weight="bold">ns per NPC-tick, 1M NPCs, one thread (less is better)</text>']
    y = 36
    for workload, times in figures.items():
        parts.append(f'<text x="12" y="{y + 21}" font-weight="bold">{workload}</text>')
        for contestant, time in times.items():
            y += 8
            width = min(time * scale, 470)
            colour = "#1f6feb" if contestant.startswith("sbvm") else "#8c959f"
            label = f"{time:.1f}" if width < 470 else f"→ {time:.0f}"
            parts.append(f'<text x="170" y="{y + 13}" text-anchor="end">{contestant}</text>')
            parts.append(f'<rect x="180" y="{y}" width="{width:.0f}" height="16" fill="{colour}"/>')
            parts.append(f'<text x="{186 + width:.0f}" y="{y + 13}">{label}</text>')
            y += 14
        y += 14
    size = f'width="720" height="{y}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([head, f'<rect {size} fill="white"/>', *parts, "</svg>\n"])


def against_jit(times: dict[str, float], name: str) -> str:
    return f"{times[name]:.2f} ({times[name] / times['sbvm jit']:.2f}x)" if name in times else ""


def beside_peers() -> None:
    figures = peers()
    CHART.write_text(chart(figures))
    names = list(dict.fromkeys(name for times in figures.values() for name in times))
    rows = [[f"`{workload}`", *(against_jit(times, name) for name in names)] for workload, times in figures.items()]
    table(["workload", *names], *rows)

    sizes = {npcs: peers(str(npcs), "skirmish")["skirmish"] for npcs in (10_000, 100_000)}
    sizes[1_000_000] = figures["skirmish"]
    rows = [[f"{npcs:,}", *(against_jit(times, name) for name in times)] for npcs, times in sizes.items()]
    table(["`skirmish`, NPCs", *figures["skirmish"]], *rows)


def median_at(reports: list[Json], *path: str) -> float:
    figures: list[Any] = [reduce(getitem, path, report) for report in reports]
    return float(statistics.median(figures))


def contest(example: str, *arguments: str) -> list[Json]:
    """A report for each round of a game in which all engines play beside a hand-written contestant."""
    flags = (f"--engine={','.join(ENGINES)}", "--json")
    return [json.loads(run(RELEASE / "examples" / example, *arguments, *flags)) for _ in range(ROUNDS)]


def army() -> None:
    rows = []
    for hz, npcs, ticks in ((5, 2000, 6000), (5, 20_000, 300), (5, 200_000, 100), (60, 20_000, 600), (60, 200_000, 200)):
        flags = (f"--hz={hz}", f"--npcs={npcs}", f"--ticks={ticks}", "--engine=jit,interp", "--json")
        report = json.loads(run(RELEASE / "army-peers", *flags))
        jit, interp = (report["engines"][engine]["ns_per_npc_tick"] for engine in ("jit", "interp"))
        total, others = jit["writes"] + jit["tick"], report["ns_per_npc_tick"]
        beside = [f"{others[name]:.1f} ({total / others[name]:.2f}x)" for name in ("hand", "luajit")]
        gain = f"{interp['tick'] / jit['tick']:.2f}x"
        rows.append([f"{hz} Hz", f"{npcs:,}", f"{total:.1f}", f"{jit['writes']:.1f}", *beside, gain])
    table(["`army`", "NPCs", "sbvm jit", "of that, writes", "hand-written Rust", "LuaJIT", "jit gain on the tick"], *rows)


def troupe() -> None:
    rows = []
    for npcs, per_tree in ((2000, 1), (5000, 10), (100_000, 10_000)):
        reports = contest("troupe", str(npcs), str(per_tree))
        cells = [f"{npcs:,}", f"{per_tree:,}", f"{median_at(reports, 'naive_ns_per_npc_tick'):.1f}"]
        for engine in ENGINES:
            time, ratio = (median_at(reports, "engines", engine, it) for it in ("ns_per_npc_tick", "over_naive"))
            cells.append(f"{time:.1f} ({ratio:.2f}x)")
        rows.append(cells)
    table(["`troupe`, NPCs", "for each tree", "naive", *ENGINES], *rows)


def colony() -> None:
    """Each figure is the median of its rounds, in which the engines take turns."""
    runs: dict[str, list[Json]] = {"interp": [], "jit": [], "auto": [], "jit, bulk calls": []}
    for _ in range(ROUNDS):
        for engine, reports in runs.items():
            flags = ["--calls=bulk"] if "bulk" in engine else [f"--engine={engine}"]
            reports.append(json.loads(run(RELEASE / "examples/colony", "--json", *flags)))

    def row(label: str, form: str, *path: str) -> list[str]:
        return [label, *(form.format(median_at(reports, *path)) for reports in runs.values())]

    first = runs["jit"][0]
    rows = []
    for group in ("game", "writes", "tick", "actions"):
        rows.append(row(group, "{:.1f}", "ns_per_npc_tick", group))
        if group == "writes":
            parts = first["parts_ns_per_npc_tick"][group]
            rows += [row(f"{group}: {part}", "{:.1f}", "parts_ns_per_npc_tick", group, part) for part in parts]
    rows.append(row("(writes + tick) / game", "{:.2f}x", "writes_and_tick_over_game"))
    rows += [row(step, "{:.0f} ms", "once_ms", step) for step in ("save", "load", "reload")]
    table([f"`colony`, {first['npcs']:,} NPCs", *runs], *rows)


def probes() -> None:
    rows = []
    for line in run("cargo", "bench", "--bench=probes", "--", "--json").splitlines():
        it = json.loads(line)
        figures = [f"{it[side]:,.2f} {it['unit']}" for side in ("measured", "baseline")]
        rows.append([f"`{it['probe']}`", it["what"], *figures, f"{it['ratio']:.2f}x"])
    table(["probe", "what", "measured", "baseline", "ratio"], *rows)


def workloads(cast: Path) -> None:
    million = "--npcs=1000000"
    runs: dict[str, tuple[str | Path, list[str]]] = {
        "skirmish": ("skirmish", ["--npcs=100000"]),
        "decide": ("decide", [million]),
        "crowd": ("crowd", []),
        "arcs": ("arcs", []),
        "town": ("town", []),
        "cast": (cast, ["--ticks=1000"]),
    }
    rows = []
    for name, (world, flags) in runs.items():
        one = bench(world, *flags, "--auto")
        two = bench(world, *flags, "--threads=2")
        engines = one["engines"]
        rows.append([
            f"`{name}`",
            f"{one['npcs']:,}",
            f"{nanos(one, 'interp'):.2f}",
            f"{nanos(one):.2f}",
            f"{nanos(one, 'interp') / nanos(one):.2f}x",
            f"{nanos(one, 'auto'):.2f}",
            f"{nanos(one) / nanos(two):.2f}x",
            f"{engines['auto']['slowest_tick_ms'] / engines['interp']['slowest_tick_ms']:.2f}x",
            f"{engines['jit']['compile_ms']:.0f} ms",
            f"{one['bytes_per_npc'] - one['field_bytes_per_npc']:.1f} + {one['scenario_bytes_per_npc']:.1f}",
        ])
    head = ["workload", "NPCs", "interp", "jit", "jit gain", "auto", "2 threads", "slowest tick, auto / interp"]
    table([*head, "JIT time", "bytes beyond fields + scenario's"], *rows)


def bevy_and_editing() -> None:
    print(run("cargo", "run", "--release", "--package=sbvm-bevy", "--example=crowd"))
    print(run("cargo", "bench", "--bench=editing"))


def growth() -> None:
    rows = []
    for name, ticks in (("decide", 30), ("crowd", 150), ("arcs", 30)):
        small, large = (nanos(bench(name, f"--npcs={npcs}", f"--ticks={ticks}")) for npcs in (10**6, 10**7))
        rows.append([f"`{name}`", f"{small:.2f}", f"{large:.2f}", f"{large / small:.2f}x"])
    table(["workload", "1M", "10M", "growth"], *rows)


def stages() -> None:
    run("cargo", "bench", "--bench=timings")
    rows = []
    for group in ("cast", "cast_x10"):
        (source, _), (compiling, size), (load, _) = (criterion(group, it) for it in ("source_to_sbir", "sbir_to_image", "load"))
        times = [f"{time / 1e6:.2f} ms" for time in (source, compiling, load)]
        rows.append([f"`{group}`", *times, f"{compiling / load:.1f}x", f"{size / 1e6:.2f} MB"])
    table(["world", "source to SBIR", "SBIR to image", "verified load", "load gain", "image"], *rows)
    spawn, deciding, waiting = (criterion("guards", it)[0] for it in ("spawn", "decide_jit", "all_waiting"))
    table(
        ["spawn 1M", "`decide` tick, empty actions", "tick in which all wait"],
        [f"{spawn / 1e6:.0f} ms", f"{deciding / 1e6:.2f} ms", f"{waiting / 1e3:.1f} µs ({waiting / deciding:.2%})"],
    )


def main() -> None:
    examples = (f"--example={name}" for name in ("cast", "colony", "troupe"))
    run("cargo", "build", "--release", "--bin=sbvm", *examples)
    run("cargo", "build", "--release", "--manifest-path=benches/peers/Cargo.toml", "--target-dir=target")
    beside_peers()
    army()
    colony()
    troupe()
    probes()
    with tempfile.TemporaryDirectory() as folder:
        cast = Path(folder) / "cast.sb"
        cast.write_text(run(RELEASE / "examples/cast"))
        workloads(cast)
    bevy_and_editing()
    growth()
    stages()


if __name__ == "__main__":
    main()
