import { uniformFloat64 } from "pure-rand/distribution/uniformFloat64";
import { xoroshiro128plusFromState } from "pure-rand/generator/xoroshiro128plus";

/** A repeatable stream of random numbers. */
export interface Random {
  /** From 0 up to, but not including, 1. */
  uniform(): number;
  /** With mean 0 and variance 1. */
  normal(): number;
}

/** Scrambles 32 bits, so that neighbouring seeds start unrelated streams. */
function scrambled(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

function hashOf(text: string, lane: number): number {
  let hash = scrambled(lane);
  for (let i = 0; i < text.length; i++) hash = scrambled(hash + text.charCodeAt(i));
  return hash;
}

/** 32 bits that depend on all of `keys`. */
export function randomKey(...keys: readonly (number | string)[]): number {
  return hashOf(JSON.stringify(keys), 1);
}

/** The uniform number at `index` in the stream of `key`. It keeps no state, so a block's function stays pure. */
export function uniformAt(key: number, index: number): number {
  const mixed = scrambled(scrambled(key ^ scrambled(index % 2 ** 32)) + Math.floor(index / 2 ** 32) + key);
  return ((mixed >>> 0) + (scrambled(mixed ^ key ^ index) >>> 12) / 2 ** 20) / 2 ** 32;
}

/** A normal number from two uniform ones, by the method of Box and Muller. */
export function toNormal(first: number, second: number): number {
  return Math.sqrt(-2 * Math.log(1 - first)) * Math.cos(2 * Math.PI * second);
}

/** Each list of keys, such as a seed and a block's name, gives its own stream. */
export function seededRandom(...keys: readonly (number | string)[]): Random {
  const text = JSON.stringify(keys);
  const state = [1, 2, 3, 4].map((lane) => hashOf(text, lane));
  const generator = xoroshiro128plusFromState(state);
  const uniform = (): number => uniformFloat64(generator);
  return {
    uniform,
    normal: () => toNormal(uniform(), uniform()),
  };
}
