/** What `init` gives. */
export const STARTER = `version: 1
title: PI loop through a zero-order hold

# Any number below may be an expression of these. Try: --set T=2
parameters: { T: 1, Kp: 0.9, Ki: 0.3 }

# "intersample blocks" lists the types and their parameters.
blocks:
  r: { type: step }
  e: { type: sum, signs: "+-" }
  adc: { type: sampler, period: T }
  pi: { type: tf, expression: Kp + Ki*T*z/(z - 1), period: T }
  dac: { type: zoh, period: T }
  plant: { type: tf, expression: 1/(s+1)^3 }

wires:
  - r -> e.in1
  - plant -> e.in2
  - e -> adc -> pi -> dac -> plant

run: { until: 20, every: 0.01, record: [plant, dac], probes: [1.25, 7.3] }

# Judged between the samples too. If one fails, the exit status is 1.
checks:
  - { signal: plant, measure: overshoot, target: 1, max: 0.1 }
  - { measure: phase-margin, at: dac, min: 45 }
`;
