/** A run's checkpoint as one block of bytes, which a folder or Redis can hold and any machine can open. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as v from 'valibot';
import { InputError, mismatch } from '../core/errors.js';
import { decodeCheckpoint, encodeCheckpoint, take, vector } from '../io/checkpoint.js';
import type { Tensor } from '../io/safetensors.js';
import { Recorder } from './curves.js';
import { byName, curveEntries } from './stored.js';
import type { Resumed, SweepContext } from './types.js';

const KIND = 'run';

const contentSchema = v.object({
  state: v.optional(v.unknown()),
  parts: v.array(v.string()),
  curves: byName(v.object({ ...curveEntries, stride: v.number(), seen: v.number() })),
});

/** Parts save to and load from files, so they pass through a temporary folder. Files are named by number alone. */
export class RunCheckpoints {
  private folder?: string;
  private files = 0;

  async pack(
    recorder: Recorder,
    ...[state, parts = {}]: Parameters<SweepContext['checkpoint']>
  ): Promise<Uint8Array> {
    const curves = Object.fromEntries(recorder.thinned);
    const content: unknown = JSON.parse(JSON.stringify({ state, parts: Object.keys(parts), curves }));
    const tensors: Record<string, Tensor> = {};
    for (const [index, [name, part]] of Object.entries(parts).entries()) {
      if (typeof part?.save !== 'function') {
        throw new InputError(mismatch(`checkpoint(), part "${name}"`, 'an object with save(path)', part));
      }
      const path = this.newFile();
      await part.save(path);
      tensors[index] = vector(readFileSync(path));
      rmSync(path);
    }
    return encodeCheckpoint(KIND, { content, tensors });
  }

  /** Throws if the bytes are damaged. */
  unpack(bytes: Uint8Array): { resumed: Resumed; recorder: Recorder } {
    const { content, tensors } = decodeCheckpoint(Buffer.from(bytes), KIND);
    const { state, parts, curves } = v.parse(contentSchema, content);
    const files = parts.map((name, index): [string, string] => {
      const path = this.newFile();
      writeFileSync(path, take(tensors, String(index), Uint8Array));
      return [name, path];
    });
    return { resumed: { state, files: Object.fromEntries(files) }, recorder: new Recorder(curves) };
  }

  dispose(): void {
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
  }

  private newFile(): string {
    this.folder ??= mkdtempSync(join(tmpdir(), 'tracegrad-run-'));
    return join(this.folder, `${this.files++}.safetensors`);
  }
}
