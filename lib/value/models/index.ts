export { networkModel } from './network-model.js';
