/** An error loses its class on the way out of a thread, and the class decides the exit code. */
import * as errors from '../core/errors.js';

/** The error of ours that `text`, "Name: message", describes; undefined for any other. */
export function reviveError(text: string): errors.TracegradError | undefined {
  const [, name, message] = /^(\w+): (.*)$/s.exec(text) ?? [];
  const { BackendError, CheckpointError, ConfigError, InputError, TracegradError } = errors;
  const Type = [BackendError, CheckpointError, ConfigError, InputError, TracegradError].find(
    (type) => type.name === name,
  );
  return Type && new Type(message);
}
