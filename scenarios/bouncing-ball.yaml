version: 1
title: A ball that bounces and comes to rest

# Without the rest (--set rest=0) the impacts pile up at t = 2.5555, and the run stops there with status 3.
parameters: { g: 9.8, e: 0.6, rest: 0.001, h0: 2, fall: sqrt(2*h0/g) }

blocks:
  ball:
    type: ode
    states: { h: h0, v: 0, flying: 1 }
    derivatives: { h: v, v: -g*flying, flying: 0 }
    outputs: [h, v]
    events:
      - when: h
        direction: falling
        set: { h: 0, v: "if(-e*v < rest, 0, -e*v)", flying: -e*v >= rest }

run: { until: 4, every: 0.002, record: [ball] }

checks:
  - { signal: ball, measure: minimum, min: -1e-12 }
  - { signal: ball, measure: maximum, from: fall, min: h0*e^2 - 1e-9, max: h0*e^2 + 1e-9 }
  - { signal: ball, measure: peak, from: fall*(1 + e)/(1 - e), max: 1e-12 }
