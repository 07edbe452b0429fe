/** A sweep file's version: equal on two machines only if they would run the same code on the same plan. */
import { statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { packageVersion } from '../core/package.js';
import { EXTENSIONS, readSource } from '../io/user-module.js';
import type { Search } from './definition.js';
import { digest } from './plan.js';

const RELATIVE_IMPORT = /\b(?:from|import|require)\s*\(?\s*['"](\.\.?(?:\/[^'"\n]*)?)['"]/g;

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function fileOf(specifier: string): string | undefined {
  const guesses = [specifier, specifier.replace(/js$/, 'ts')];
  for (const stem of [specifier, join(specifier, 'index')])
    guesses.push(...EXTENSIONS.map((end) => stem + end));
  return guesses.find(isFile);
}

/** Covers `files`, whatever they import by a relative path, the search, and this package's release. */
export function versionOf(files: string[], search: Search): string {
  const found = new Set(files);
  const texts: string[] = [];
  // A Set's loop also visits what is added on the way.
  for (const file of found) {
    const text = readSource(file).replaceAll('\r\n', '\n');
    texts.push(digest(text));
    for (const [, specifier] of text.matchAll(RELATIVE_IMPORT)) {
      const imported = fileOf(resolve(dirname(file), specifier));
      if (imported) found.add(imported);
    }
  }
  return digest(JSON.stringify([packageVersion(), texts, search])).slice(0, 12);
}
