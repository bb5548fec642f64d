#include "engine/report/page/parts.hpp"

namespace quern::detail {

// Red, amber and violet are kept for incidents, so no stage or series has them.
const std::string_view style_sheet = R"css(
:root {
  color-scheme: light dark;
  --page: #f6f5f1; --card: #fff; --ink: #1d2329; --faint: #5d6770; --rule: #e3e1da;
  --good: #17703c; --good-wash: #d7f2df; --bad: #b3261e; --bad-wash: #fde0dc;
  --warn: #e08a00; --warn-wash: #fff6e0; --copy: #9340d6;
  --c0: #2f6fc4; --c1: #1fa392; --c2: #8ab4ea; --c3: #7d9a35;
  --c4: #274b73; --c5: #b59a74; --c6: #6cc9d6; --c7: #7d8896;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #13171b; --card: #1c2228; --ink: #e6e9ec; --faint: #9aa5af; --rule: #303841;
    --good: #7fdca0; --good-wash: #173d27; --bad: #ff8a80; --bad-wash: #4d211e;
    --warn: #f5b13d; --warn-wash: #2f2716; --copy: #c48bf5;
    --c0: #5c9cf0; --c1: #35bfae; --c2: #b3d0f5; --c3: #9cba52;
    --c4: #41699a; --c5: #bfa581; --c6: #86dbe6; --c7: #7d8896;
  }
}
.c0 { --c: var(--c0); } .c1 { --c: var(--c1); } .c2 { --c: var(--c2); } .c3 { --c: var(--c3); }
.c4 { --c: var(--c4); } .c5 { --c: var(--c5); } .c6 { --c: var(--c6); } .c7 { --c: var(--c7); }

* { box-sizing: border-box; margin: 0; padding: 0; }
body {
  max-width: 70rem; margin: auto; padding: clamp(1rem, 4vw, 2.5rem) clamp(.6rem, 3vw, 2rem);
  background: var(--page); color: var(--ink); overflow-wrap: anywhere;
  font: 15px/1.5 system-ui, sans-serif; print-color-adjust: exact;
}
p:empty, ul:empty, dl:empty, dd:empty { display: none; }
ul { list-style: none; }
h1 { font-size: 2.2rem; line-height: 1.25; letter-spacing: -.02em; }
h2 { margin: 2.2rem 0 .8rem; font-size: 1.25rem; }
h3 { font-size: 1rem; }
small, dt, th, .caption, .remark, .axis, .legend, footer { color: var(--faint); font-size: .8rem; }
footer { margin-top: 2rem; text-align: center; }
.brand {
  color: var(--c0); font-size: .75rem; font-weight: 700;
  letter-spacing: .1em; text-transform: uppercase;
}
.status {
  padding: .2rem .7rem; border-radius: 1rem; vertical-align: middle;
  font-size: .8rem; letter-spacing: 0; white-space: nowrap;
}
.good { background: var(--good-wash); color: var(--good); }
.bad, .error { background: var(--bad-wash); color: var(--bad); }
.error { margin-top: .8rem; padding: .7rem 1rem; border-radius: .6rem; white-space: pre-wrap; }
.summary { margin-top: .6rem; color: var(--faint); font-size: .9rem; white-space: pre-wrap; }
.summary li { padding-left: 1rem; text-indent: -1rem; }

.tiles, .cards { display: flex; flex-wrap: wrap; gap: .8rem; }
.tiles { margin-bottom: .8rem; }
.tiles div, .card {
  min-width: 0; padding: 1rem clamp(.7rem, 2vw, 1.2rem);
  border: 1px solid var(--rule); border-radius: .7rem; background: var(--card);
}
.tiles div { flex: 1 1 9.5rem; padding-block: .7rem; }
.tiles dt + dd { font-size: clamp(1.25rem, 3vw, 1.65rem); font-weight: 700; line-height: 1.25; }
.card { flex: 1 1 26rem; break-inside: avoid; }
.full { flex-basis: 100%; }
.card h3 + .caption + * { margin-top: .7rem; }
aside.card { border-color: var(--warn); background: var(--warn-wash); font-size: .9rem; }
.counters { columns: 15rem; column-gap: 2rem; font-size: .85rem; }
.counters li {
  display: flex; justify-content: space-between; gap: 1rem; padding: .25rem 0;
  border-bottom: 1px solid var(--rule); break-inside: avoid;
}
.counters b { white-space: nowrap; }
.events { padding-left: 1.6rem; font-size: .85rem; }

.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: .85rem; }
th, td {
  padding: .3rem .5rem; text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums;
}
th { font-weight: 400; }
tr + tr { border-top: 1px solid var(--rule); }
tr > :first-child { padding-left: 0; }
tr > :last-child { padding-right: 0; }
.text { min-width: 6rem; text-align: left; white-space: normal; unicode-bidi: plaintext; }
.stage { min-width: 11rem; }
.bar { width: 24%; min-width: 3rem; }
.bar i { display: block; min-width: 2px; height: .6rem; border-radius: 2px; background: var(--c); }
.key { display: inline-block; width: .7rem; height: .7rem; margin-right: .45rem; }
i.key { border-radius: 2px; background: var(--c); }
.spark { width: 8rem; height: 1.5rem; vertical-align: middle; fill: var(--c); }

.plot { padding: 1.1rem .9rem 1.5rem 3rem; }
.lanes { padding: .3rem .9rem 1.3rem 3.2rem; }
.plot > svg { display: block; width: 100%; height: 12.5rem; }
.plot svg { overflow: visible; }
.plot rect, .plot circle { fill: var(--c); }
.plot rect:hover { opacity: .7; }
polyline {
  fill: none; stroke: var(--c); stroke-width: 2.5; stroke-linejoin: round;
  vector-effect: non-scaling-stroke;
}
text { fill: var(--faint); font-size: 11px; }
.end { text-anchor: end; }
.middle { text-anchor: middle; }
.note { fill: var(--ink); stroke: var(--card); stroke-width: 4; paint-order: stroke; }
.alarm { fill: var(--bad); font-weight: 700; }
.grid { stroke: var(--rule); }
.marker { stroke: var(--ink); stroke-dasharray: 4 3; }
.loss { stroke: var(--bad); stroke-width: 3; }
.across { text-align: center; }
.legend { display: flex; flex-wrap: wrap; justify-content: center; gap: 0 1.2rem; margin-top: .3rem; }
rect.incident { --c: var(--faint); fill: var(--c); stroke: var(--c); }
rect.retry { --c: var(--warn); }
rect.copy { --c: var(--copy); }
rect.failed, rect.lost { --c: var(--bad); }
rect.lost, rect.cancelled { fill-opacity: .2; stroke-dasharray: 3 2; }

.pair {
  display: grid; grid-template-columns: 1fr 1fr; overflow: hidden; margin-top: .8rem;
  border: 1px solid var(--rule); border-radius: .5rem; font-size: .85rem;
}
.pair > * { min-width: 0; padding: .45rem clamp(.4rem, 1.5vw, .8rem); }
.pair h4 { padding-top: 0; background: var(--page); font-size: inherit; }
.pair .remark { grid-column: 1 / -1; padding-bottom: 0; background: var(--page); }
.pair .remark:empty { display: block; }
.pair [dir] + [dir] { border-left: 1px solid var(--rule); }
.gap {
  grid-column: 1 / -1; padding-block: 0; background: var(--page); color: var(--faint);
  font-size: .75rem; text-align: center;
}
del, ins { padding: 0 .1em; border-radius: 3px; font-weight: 600; text-decoration: none; }
del { background: var(--bad-wash); color: var(--bad); }
ins { background: var(--good-wash); color: var(--good); }

@media (max-width: 44rem) {
  .summary, .pair { font-size: .8rem; }
  .full tr { display: flex; flex-wrap: wrap; align-items: center; gap: .1rem .7rem; padding: .45rem 0; }
  .full tr:first-child, .full td:empty { display: none; }
  .full td { padding: 0; }
  .full td[data-name]::before { content: attr(data-name) " "; color: var(--faint); font-size: .75rem; }
  .full .text, .full .bar { flex-basis: 100%; }
  .full .bar { order: 1; }
  .full .bar i { height: .25rem; }
  .full .profile { flex-basis: 28%; }
  .spark { width: 100%; }
}
)css";

}  // namespace quern::detail
