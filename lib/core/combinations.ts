/** An object for every choice of one value on each axis. The last axis changes fastest. */
export function combinations<Value>(axes: Record<string, readonly Value[]>): Record<string, Value>[] {
  return Object.entries(axes).reduce<Record<string, Value>[]>(
    (chosen, [name, values]) =>
      chosen.flatMap((choice) => values.map((value) => ({ ...choice, [name]: value }))),
    [{}],
  );
}
