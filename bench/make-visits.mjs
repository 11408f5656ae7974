// Writes the input of `objects`, the same bytes every time: node make-visits.mjs FILE [SCALE]
import { appendFileSync, writeFileSync } from 'node:fs';

const [file, scale = 1] = process.argv.slice(2);
const CITIES = ['São Paulo', 'Zürich', '北京', 'Lagos', 'Kraków', 'Москва', 'Lima', 'Hà Nội', 'Oslo', '東京'];
let state = 20261218;
const random = () => {
  state = (state * 48271) % 2147483647;
  return state / 2147483647;
};
const below = (n) => Math.floor(random() * n);
const visit = () =>
  `${below(1e6)},${CITIES[below(CITIES.length)]},${Math.floor(20_000 * random() ** 3)},${below(60_000) / 8}\n`;

writeFileSync(file, '');
for (let written = 0; written < 3_000_000 * scale; written += 10_000) {
  appendFileSync(file, Array.from({ length: 10_000 }, visit).join(''));
}
