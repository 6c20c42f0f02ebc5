import { mapped } from "../lists.js";
/**
 * The strongly connected components of a graph on 0 ... size - 1, each after all that it depends on.
 * This is Tarjan's method with its own stack, so that a long chain cannot overflow the call stack.
 */
export function dependencyOrder(size: number, dependencies: (node: number) => readonly number[]): number[][] {
  const DONE = Number.POSITIVE_INFINITY;
  const lowest = new Array<number>(size).fill(0);
  const open: number[] = [];
  const components: number[][] = [];
  const path: { node: number; depth: number; edges: readonly number[]; next: number }[] = [];
  const enter = (node: number): void => {
    lowest[node] = open.push(node);
    path.push({ node, depth: open.length, edges: dependencies(node), next: 0 });
  };

  for (let root = 0; root < size; root++) {
    if (lowest[root] === 0) enter(root);
    while (path.length > 0) {
      const step = path[path.length - 1];
      if (step.next < step.edges.length) {
        const target = step.edges[step.next];
        if (lowest[target] === 0) {
          enter(target);
        } else {
          lowest[step.node] = Math.min(lowest[step.node], lowest[target]);
          step.next++;
        }
        continue;
      }
      path.pop();
      if (lowest[step.node] !== step.depth) continue;
      const component = open.splice(step.depth - 1);
      if (component.length > 1) component.sort((a, b) => a - b);
      for (const node of component) lowest[node] = DONE;
      components.push(component);
    }
  }
  return components;
}

/** Whether a component from `dependencyOrder` depends on itself. */
export function isCycle(component: readonly number[], dependencies: readonly (readonly number[])[]): boolean {
  return component.length > 1 || dependencies[component[0]].includes(component[0]);
}

/** Everything reachable from `starts`, themselves included. */
export function reachable<T>(starts: Iterable<T>, neighbours: (node: T) => Iterable<T>): Set<T> {
  const found = new Set(starts);
  // Iterating over a set also visits what is added meanwhile.
  for (const node of found) for (const neighbour of neighbours(node)) found.add(neighbour);
  return found;
}

/** Splits `nodes` into groups that no edge joins. Edges to anything else are ignored. */
export function connectedGroups(
  nodes: readonly number[],
  edges: (node: number) => Iterable<number>,
): number[][] {
  const neighbours = new Map(mapped(nodes, (node) => [node, [] as number[]]));
  for (const [node, own] of neighbours) {
    for (const other of edges(node)) {
      if (neighbours.get(other)?.push(node)) own.push(other);
    }
  }
  const left = new Set(nodes);
  const groups: number[][] = [];
  for (const node of left) {
    const group = [...reachable([node], (member) => neighbours.get(member) ?? [])];
    for (const member of group) left.delete(member);
    groups.push(group.sort((a, b) => a - b));
  }
  return groups;
}

/** The most edges that any node needs to reach another that it can reach. */
export function longestShortestPath(edges: readonly (readonly number[])[]): number {
  let longest = 0;
  for (const start of edges.keys()) {
    const distances = new Map([[start, 0]]);
    for (const [node, distance] of distances) {
      longest = Math.max(longest, distance);
      if (distances.size === edges.length) continue;
      for (const next of edges[node]) if (!distances.has(next)) distances.set(next, distance + 1);
    }
  }
  return longest;
}
