/** Two planar bodies for MuJoCo. They follow the idea of Gymnasium's Hopper and HalfCheetah, and none of their numbers. */
import { options, parse } from '../../../core/options.js';
import type { Environment } from '../environment.js';
import { maxStepsOption, type EnvironmentOptions } from '../options.js';
import { mujoco } from './mujoco.js';

interface Segment {
  joint: string;
  /** From the joint to the far end, as metres forward and up. */
  reach: [number, number];
  radius: number;
  /** The joint turns this many degrees either way. */
  range: number;
  /** The motor's largest torque, and the spring's torque for each radian, in newton metres. */
  torque: number;
  spring: number;
  /** How far the segment also sticks out behind its joint. */
  heel?: number;
}

/** A leg is a chain of segments that hangs from a point of the torso. */
interface Leg {
  at: [number, number];
  segments: Segment[];
}

function chain([x, z]: [number, number], [segment, ...rest]: Segment[]): string {
  if (segment === undefined) return '';
  const { joint, reach, radius, range, spring, heel = 0 } = segment;
  return `<body pos="${x} 0 ${z}">
    <joint name="${joint}" range="${-range} ${range}" stiffness="${spring}" damping="${1 + spring / 40}" armature="0.2"/>
    <geom fromto="${-heel} 0 0 ${reach[0]} 0 ${reach[1]}" size="${radius}"/>
    ${chain(reach, rest)}
  </body>`;
}

/** The first three coordinates are the torso's distance, height and pitch. Parts touch only the floor. */
function planarBody(timeStep: number, height: number, torso: string, legs: Leg[]): string {
  const motors = legs.flatMap(({ segments }) =>
    segments.map(({ joint, torque }) => `<motor joint="${joint}" gear="${torque}" ctrlrange="-1 1"/>`),
  );
  return `<mujoco>
  <option timestep="${timeStep}" integrator="implicitfast"/>
  <default>
    <joint type="hinge" axis="0 1 0"/>
    <geom type="capsule" contype="1" conaffinity="0" friction="1"/>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1" conaffinity="1"/>
    <body pos="0 0 ${height}">
      <joint type="slide" axis="1 0 0"/>
      <joint type="slide" axis="0 0 1" ref="${height}"/>
      <joint/>
      <geom ${torso}/>
      ${legs.map(({ at, segments }) => chain(at, segments)).join('')}
    </body>
  </worldbody>
  <actuator>${motors.join('')}</actuator>
</mujoco>`;
}

const HOPPER_LEG: Segment[] = [
  { joint: 'hip', reach: [0, -0.42], radius: 0.05, range: 70, torque: 90, spring: 10 },
  { joint: 'knee', reach: [0, -0.44], radius: 0.04, range: 80, torque: 90, spring: 10 },
  { joint: 'ankle', reach: [0.22, 0], heel: 0.12, radius: 0.05, range: 40, torque: 70, spring: 10 },
];

/** `bend` is 1 for a knee that points forward, and −1 for one that points back. */
function cheetahLeg(name: string, bend: number): Segment[] {
  return [
    { joint: `${name}Hip`, reach: [0.1 * bend, -0.22], radius: 0.04, range: 50, torque: 90, spring: 160 },
    { joint: `${name}Knee`, reach: [-0.14 * bend, -0.18], radius: 0.035, range: 55, torque: 60, spring: 120 },
    { joint: `${name}Ankle`, reach: [0.04, -0.14], radius: 0.035, range: 35, torque: 35, spring: 80 },
  ];
}

const schema = options({ maxSteps: maxStepsOption });

/** Hop forward on one leg. It pays its speed plus 1, until the torso drops below 0.75 m or tilts by 0.3 radians. */
export async function hopper(settings: EnvironmentOptions = {}): Promise<Environment> {
  return mujoco({
    ...parse('hopper()', schema, settings),
    xml: planarBody(0.004, 1.15, 'fromto="0 0 -0.22 0 0 0.22" size="0.06"', [
      { at: [0, -0.22], segments: HOPPER_LEG },
    ]),
    frameSkip: 3,
    aliveBonus: 1,
    terminated: ({ positions: [, height, pitch] }) => height < 0.75 || Math.abs(pitch) > 0.3,
  });
}

/** Run forward on two legs. It pays its speed less the cost of the controls, and only the time limit ends it. */
export async function cheetah(settings: EnvironmentOptions = {}): Promise<Environment> {
  return mujoco({
    ...parse('cheetah()', schema, settings),
    xml: planarBody(0.01, 0.65, 'fromto="-0.45 0 0 0.6 0 0" size="0.05"', [
      { at: [-0.45, 0], segments: cheetahLeg('back', 1) },
      { at: [0.45, 0], segments: cheetahLeg('front', -1) },
    ]),
    resetNoise: 0.05,
    controlCost: 0.1,
  });
}
