const [WIDTH, LEFT, ROW, TOP, LONGEST] = [720, 170, 30, 56, 9];

/** A bar for each library. One that is far longer than the rest is cut, and says so. */
function chart(ratios) {
  const entries = Object.entries(ratios).sort(([, a], [, b]) => a - b);
  const unit = (WIDTH - LEFT - 90) / LONGEST;
  const height = TOP + entries.length * ROW + 30;
  const bars = entries.map(([name, ratio], at) => {
    const [y, length] = [TOP + at * ROW, Math.round(Math.min(ratio, LONGEST) * unit)];
    return `<text x="${LEFT - 10}" y="${y + 15}" text-anchor="end">${name}</text>
<rect x="${LEFT}" y="${y}" width="${length}" height="20" fill="${name === 'dynamapper' ? '#1a66c2' : '#a9b2bc'}"/>
<text x="${LEFT + length + 8}" y="${y + 15}">${ratio > LONGEST ? `${Math.round(ratio)} (cut)` : ratio.toFixed(2)}</text>`;
  });
  const limit = Math.round(LEFT + unit);
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="14" fill="#1f2328">
<rect width="${WIDTH}" height="${height}" fill="#fff"/>
<text x="16" y="30" font-size="16" font-weight="bold">Client CPU time for a query page of 1,000 items (lower is better)</text>
${bars.join('\n')}
<path d="M${limit} ${TOP - 6}V${height - 28}" stroke="#1f2328" stroke-dasharray="3"/>
<text x="${limit - 4}" y="${height - 12}" font-size="12">1 = JSON.parse and hand-written mapping</text>
</svg>
`;
}

module.exports = { chart };
