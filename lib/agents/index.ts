export { Agent, type AgentOptions, type MethodConfig, type Policy } from './agent.js';
