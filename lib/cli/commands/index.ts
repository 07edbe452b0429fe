export { reproduce } from './reproduce.js';
export { sweep } from './sweep.js';
export { train } from './train.js';
export { worker } from './worker.js';
export { info } from './info.js';
export { forecast } from './forecast.js';
export { audit } from './audit.js';
export { text } from './text.js';
