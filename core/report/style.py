"""The reports' style sheet."""

STYLE = """
:root { --ink: #1d2733; --quiet: #5b6775; --rule: #dde3ea; --wash: #f3f6f9; --accent: #1f6fa8; }
* { box-sizing: border-box; }
body { margin: 0; color: var(--ink); background: #fff;
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, "Noto Sans", sans-serif; }
main { max-width: 1000px; margin: 0 auto; padding: 28px 24px 56px; overflow-wrap: break-word; }
h1 { margin: 0; font-size: 28px; line-height: 1.25; }
h2 { margin: 36px 0 12px; padding-bottom: 6px; font-size: 20px;
  border-bottom: 1px solid var(--rule); }
h3 { margin: 24px 0 6px; font-size: 16px; }
p { margin: 8px 0; }
.brand { color: var(--accent); font-size: 12px; font-weight: 600; letter-spacing: .08em;
  text-transform: uppercase; }
.hint, figcaption { color: var(--quiet); font-size: 13.5px; }
.callout { margin: 12px 0; padding: 10px 14px; background: #eaf3fa;
  border-left: 4px solid var(--accent); border-radius: 0 6px 6px 0; }
.callout.warning { background: #fdf4e3; border-color: #d98a12; }
.callout ul { margin: 4px 0; padding-left: 20px; }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(200px, 1fr)); gap: 10px;
  margin: 18px 0; }
.tiles div { padding: 10px 14px; background: var(--wash); border-radius: 8px; }
.tiles span, .tiles small { display: block; color: var(--quiet); font-size: 12.5px; }
.tiles strong { display: block; font-size: 22px; font-weight: 600; line-height: 1.35; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 4px 24px; margin: 12px 0; }
dt { color: var(--quiet); }
dd { margin: 0; min-width: 0; }
.scroll { margin: 12px 0; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px;
  font-variant-numeric: tabular-nums; }
th, td { padding: 5px 10px; text-align: right; vertical-align: top;
  border-bottom: 1px solid var(--rule); }
td { white-space: nowrap; }
th { color: var(--quiet); background: var(--wash); font-weight: 600; vertical-align: bottom; }
.text { text-align: left; white-space: normal; }
.marked { background: #eaf3fa; font-weight: 600; }
figure { margin: 18px 0; break-inside: avoid; }
img { display: block; max-width: 100%; height: auto; }
figcaption { margin-top: 4px; }
details { margin: 12px 0; }
summary { color: var(--accent); cursor: pointer; }
pre { padding: 12px; overflow-x: auto; background: var(--wash); border-radius: 6px;
  font-size: 13px; }
@media print { main { padding: 0; } h2, h3 { break-after: avoid; } }
"""
