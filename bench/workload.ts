/** The form of a timed workload. Each file of workloads/ exports a list of them, named `workloads`. */

export interface Session {
  /** Feeds the next `steps` observations, one at a time, and reads each prediction back. */
  run(steps: number): void;
  /** The error on a learnable stream. It must be lower after `run` than before: what is timed must learn. */
  error(): number;
  dispose(): void;
}

export interface Workload {
  name: string;
  /** The steps of one timed run. */
  steps: number;
  /** What one step cannot do without, for the share of the machine's limit. */
  needs?: {
    /** Floating-point operations; a multiply-add is two. */
    operations: number;
    /** The bytes that a step reads and writes back, which is also the size of its working set. */
    bytes: number;
  };
  start(options: { threads: number }): Session;
}
