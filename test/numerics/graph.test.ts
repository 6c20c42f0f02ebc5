import fc from "fast-check";
import { expect, it } from "vitest";
import { connectedGroups, dependencyOrder, reachable } from "../../src/numerics/graph.js";

it("groups exactly the nodes that reach each other, dependencies first", () => {
  const graphs = fc.array(fc.array(fc.nat(7), { maxLength: 2 }), { minLength: 8, maxLength: 8 });
  const property = fc.property(graphs, (edges) => {
    const groups = dependencyOrder(8, (node) => edges[node]);
    const rank = (node) => groups.findIndex((group) => group.includes(node));
    const reaches = (a, b) => reachable([a], (node) => edges[node]).has(b);
    expect(groups.flat().sort()).toEqual([...edges.keys()]);
    for (const a of edges.keys()) {
      for (const b of edges.keys()) {
        expect(rank(a) === rank(b)).toBe(reaches(a, b) && reaches(b, a));
        if (reaches(a, b)) expect(rank(b)).toBeLessThanOrEqual(rank(a));
      }
    }
  });
  fc.assert(property, { seed: 4, numRuns: 200 });
});

it("orders a chain too long for recursion", () => {
  expect(dependencyOrder(100_000, (node) => (node < 99_999 ? [node + 1] : []))[0]).toEqual([99_999]);
});

it("does not join groups through a node outside the list", () => {
  expect(connectedGroups([1, 2, 3], (node) => (node === 3 ? [1, 0] : [0]))).toEqual([[1, 3], [2]]);
});
