/** `npm test`: builds, then runs the C++ parity tests and the TypeScript tests. Arguments go to vitest. */
import { join } from 'node:path';
import { binOf, root, run } from './lib/run.mjs';

run(process.execPath, ['scripts/build.mjs', 'parity']);
run(join(root, 'build', 'parity'), [], { stdio: 'inherit' });
run(process.execPath, [binOf('vitest'), 'run', ...process.argv.slice(2)], { stdio: 'inherit' });
