/**
 * Compares the public API in dist/ with its checked-in report, and docs/api.md with what the types say. A line that
 * leaves the report, or changes in it, may break users' programs. With --write, it builds dist/ and rewrites both.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { format, resolveConfig } from 'prettier';
import { reference } from './lib/reference.mjs';
import { fail, root, run } from './lib/run.mjs';

const { write = false } = parseArgs({ options: { write: { type: 'boolean' } } }).values;

function reportHolds() {
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(root, 'package.json'),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: join(root, 'dist', 'index.d.ts'),
      newlineKind: 'lf',
      compiler: {
        // No ambient types: a user may have none.
        overrideTsconfig: {
          compilerOptions: {
            module: 'Node16',
            lib: ['ES2023', 'DOM'],
            types: [],
            strict: true,
            skipLibCheck: true,
          },
          files: ['dist/index.d.ts'],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: 'tracegrad',
        reportFolder: join(root, 'test', 'fixtures'),
        reportTempFolder: join(root, 'build'),
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: 'error' } },
        // Users must be able to name every type that they meet.
        extractorMessageReporting: { 'ae-forgotten-export': { logLevel: 'error' } },
      },
    },
  });
  return Extractor.invoke(config, { localBuild: write, printApiReportDiff: !write }).succeeded;
}

async function referenceHolds() {
  const path = join(root, 'docs', 'api.md');
  const page = await format(reference(), { ...(await resolveConfig(path)), filepath: path });
  if (write) writeFileSync(path, page);
  return existsSync(path) && readFileSync(path, 'utf8') === page;
}

if (write) run(process.execPath, ['scripts/compile.mjs']);
if (!reportHolds())
  fail('the public API differs from test/fixtures/tracegrad.api.md. If that is meant, run "npm run api".');
if (!(await referenceHolds())) fail('docs/api.md differs from the types. Run "npm run api".');
