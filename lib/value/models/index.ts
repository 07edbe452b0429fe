export { networkModel } from './network-model.js';
export { recurrentModel } from './recurrent-model.js';
