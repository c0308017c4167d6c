/** Bars side by side for each measure, as an SVG that reads on light and dark pages. The first row is ours. */
export function drawChart(rows, measures) {
  const [labelWidth, panelWidth, rowHeight] = [190, 270, 30];
  const text = (x, y, words, more = "") => `<text x="${x}" y="${y}" ${more}>${words}</text>`;
  const rowTop = (index) => 42 + index * rowHeight;
  const panels = measures.flatMap(({ key, title }, panel) => {
    const left = labelWidth + panel * panelWidth;
    const largest = Math.max(...rows.map((row) => row[key]));
    const bars = rows.map((row, index) => {
      const width = Math.round((row[key] / largest) * (panelWidth - 70));
      const bar = `<rect x="${left}" y="${rowTop(index)}" width="${width}" height="20" rx="2" fill="${index ? "#9aa4b1" : "#1f6feb"}"/>`;
      return bar + text(left + width + 6, rowTop(index) + 15, row[key].toFixed(1));
    });
    return [text(left, 28, title, 'font-weight="bold"'), ...bars];
  });
  const labels = rows.map((row, index) => text(labelWidth - 10, rowTop(index) + 15, row.name, 'text-anchor="end"'));
  const size = `width="${labelWidth + measures.length * panelWidth}" height="${rowTop(rows.length) + 6}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="#1f2328">
<rect ${size} rx="6" fill="#f6f8fa"/>
${[...labels, ...panels].join("\n")}
</svg>
`;
}
