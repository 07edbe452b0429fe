/** Runs before `npm pack` and `npm publish`, and `prepare` after it. Nothing from an earlier build is packed. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './lib/run.mjs';

for (const folder of ['dist', 'prebuilds']) rmSync(join(root, folder), { recursive: true, force: true });
run(process.execPath, [join(root, 'scripts', 'prebuilds.mjs')]);
