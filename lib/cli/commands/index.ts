export { train } from './train.js';
export { reproduce } from './reproduce.js';
