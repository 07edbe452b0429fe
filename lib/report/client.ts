/** What runs in the browser: the page's style, and the script that hands each chart's data to uPlot. */

/** The ends of the heat map's scale, as red, green and blue. */
const PALE = [255, 243, 191];
const DEEP = [94, 16, 72];

export const STYLE = `
body { margin: 0 auto; padding: 24px 20px 48px; max-width: 1000px; background: #fff; color: #1c2430;
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { margin: 0; font-size: 26px; }
h2 { margin: 36px 0 8px; padding-bottom: 4px; border-bottom: 1px solid #d9dee5; font-size: 19px; }
header p, footer, dt, .key { margin: 0; color: #5a6675; }
footer { margin-top: 40px; font-size: 13px; }
dl { display: flex; flex-wrap: wrap; gap: 10px; margin: 18px 0; }
dl div { max-width: 100%; box-sizing: border-box; padding: 8px 14px; border-radius: 6px; background: #f2f5f8; }
dt, .key { font-size: 13px; }
dd { margin: 0; font-size: 17px; font-weight: 600; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 10px; border-bottom: 1px solid #e6eaef; text-align: left; vertical-align: top; }
.number { text-align: right; white-space: nowrap; }
.good { color: #10703c; }
.bad { color: #b3261e; }
figure { margin: 20px 0; }
figcaption { font-weight: 600; }
.key { text-align: center; }
.key span { display: inline-block; width: 160px; height: 10px; margin: 0 8px;
  background: linear-gradient(to right, rgb(${PALE}), rgb(${DEEP})); }
.u-legend { font-size: 13px; }
.u-legend th, .u-legend td { padding: 2px 4px; border: 0; font-weight: 400; }
.u-inline.u-live th::after { content: none; }
.u-legend .band { display: none; }
`;

export const SCRIPT = `
// The first six are Okabe and Ito's, which stay apart under colour blindness.
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#7b52ab', '#777777',
  '#8c510a', '#a6b800', '#d4004b', '#16205c'];
const GRID = { stroke: '#edf0f4', width: 1 };

function short(value, digits = 6) {
  if (value == null) return '';
  const size = Math.abs(value);
  if (size >= 1e9 || (size < 1e-4 && size > 0)) return Number(value.toPrecision(3)).toExponential();
  return value.toLocaleString('en-US', { maximumSignificantDigits: Number.isInteger(value) ? 9 : digits });
}

function axis(label, more) {
  const values = (_, ticks) => ticks.map((tick) => short(tick));
  return { label, stroke: '#465160', grid: GRID, ticks: GRID, values, ...more };
}

function widthOfTicks(_, texts) {
  return 24 + 7 * Math.max(3, ...(texts ?? []).map((text) => text.length));
}

// uPlot's own ticks for a log scale never end on values as small as a converged error.
function logTicks(_, __, least, most) {
  const first = Math.floor(Math.log10(least));
  const decades = Math.ceil(Math.log10(most)) - first;
  const stride = Math.ceil(decades / 8) || 1;
  const ticks = [];
  for (let power = first; power <= first + decades; power += stride) {
    for (const digit of decades > 3 ? [1] : [1, 2, 5]) ticks.push(Number(digit + 'e' + power));
  }
  return ticks.filter((tick) => tick >= least && tick <= most);
}
const LOG_AXIS = { splits: logTicks, filter: (_, ticks) => ticks };
const LOG_SCALE = { distr: 3, range: (_, least, most) => (least > 0 ? [least / 1.5, most * 1.5] : [1, 10]) };

function isoTime(time) {
  return new Date(time).toISOString().slice(0, -5).replace('T', ' ');
}

function timeTicks(_, ticks, __, ___, apart) {
  const unwanted = apart >= 864e5 ? 9 : apart >= 6e4 ? 3 : 0;
  return ticks.map((tick) => isoTime(tick).slice(0, -unwanted || undefined));
}

function xAxis({ label, scale, names }, whole) {
  if (scale === 'time') return axis(label, { values: timeTicks, space: 130 });
  if (names) return axis(label, { splits: () => names.map((_, i) => i), values: () => names });
  if (scale === 'log') return axis(label, LOG_AXIS);
  if (!whole) return axis(label, { space: 70 });
  const incrs = Array.from({ length: 45 }, (_, i) => [1, 2, 5][i % 3] * 10 ** Math.floor(i / 3));
  return axis(label, { space: 80, incrs });
}

function lines({ x, y, lines }) {
  const xValue = (_, value) => {
    if (value == null) return '';
    if (x.scale === 'time') return isoTime(value);
    return x.names ? x.names[value] : short(value);
  };
  const series = [{ label: x.label, value: xValue }];
  const bands = [];
  let used = 0;
  const tables = lines.map((line) => {
    const turn = line.style === 'reference' ? -1 : used++;
    const stroke = turn < 0 ? '#1c2430' : COLOURS[turn % COLOURS.length];
    const alone = line.y.filter((value) => value !== null).length === 1;
    series.push({
      label: line.label,
      stroke,
      width: turn < 0 ? 1 : 1.75,
      dash: line.style === 'dashed' || turn >= COLOURS.length ? [6, 4] : undefined,
      points: { show: line.style === 'points' || alone, size: 7, fill: stroke },
      value: (_, value) => short(value, 4),
    });
    if (!line.low || !line.high) return [line.x, line.y];
    const edge = { class: 'band', stroke: 'transparent', points: { show: false }, of: series.length - 1 };
    series.push({ ...edge }, { ...edge });
    bands.push({ series: [series.length - 2, series.length - 1], fill: stroke + '2e' });
    return [line.x, line.y, line.high, line.low];
  });
  const data = uPlot.join(tables);
  const xScale = { time: x.scale === 'time', ...(x.scale === 'log' && LOG_SCALE) };
  if (x.names) xScale.range = [-0.5, x.names.length - 0.5];
  const log = y.scale === 'log';
  // A band is shown and hidden with its line.
  const follow = (plot, index, { show }) =>
    series.forEach(({ of }, edge) => of === index && show !== undefined && plot.setSeries(edge, { show }));
  const options = {
    series,
    bands,
    ms: 1,
    tzDate: (time) => uPlot.tzDate(new Date(time), 'Etc/UTC'),
    scales: { x: xScale, y: log ? LOG_SCALE : {} },
    axes: [
      xAxis(x, data[0].every(Number.isInteger)),
      axis(y.label, { size: widthOfTicks, ...(log && LOG_AXIS) }),
    ],
    hooks: { setSeries: [follow] },
  };
  return { options, data };
}

function heat({ x, y, rows, columns, height, width, levels }) {
  const image = new ImageData(width, height);
  const pale = [${PALE}];
  const deep = [${DEEP}];
  levels.forEach((level, i) => {
    if (level > 0) image.data.set([...pale.map((p, c) => p + ((deep[c] - p) * level) / 100), 255], 4 * i);
  });
  const cells = Object.assign(document.createElement('canvas'), { width, height });
  cells.getContext('2d').putImageData(image, 0, 0);
  const draw = ({ ctx, bbox }) => {
    ctx.imageSmoothingEnabled = false;
    ctx.drawImage(cells, bbox.left, bbox.top, bbox.width, bbox.height);
  };
  const plain = (label, more) => ({ ...xAxis({ label }, true), grid: { show: false }, ...more });
  const options = {
    series: [{}, { points: { show: false } }],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, range: [0, columns] }, y: { range: [0, rows], dir: -1 } },
    axes: [plain(x), plain(y, { space: 30, size: widthOfTicks })],
    hooks: { draw: [draw] },
  };
  return { options, data: [[0, columns], [0, rows]] };
}

for (const holder of document.querySelectorAll('.chart')) {
  const chart = JSON.parse(holder.previousElementSibling.textContent);
  const { options, data } = { lines, heat }[chart.kind](chart);
  const size = () => ({ width: holder.clientWidth, height: 340 });
  const plot = new uPlot({ ...options, ...size(), padding: [12, 48, 0, 0] }, data, holder);
  addEventListener('resize', () => plot.setSize(size()));
}
`;
