import * as v from 'valibot';

export type Activation = 'tanh' | 'relu' | 'leakyRelu' | 'sigmoid' | 'identity';

/** @internal */
export const activationSchema = v.picklist([
  'tanh',
  'relu',
  'leakyRelu',
  'sigmoid',
  'identity',
] satisfies Activation[]);
