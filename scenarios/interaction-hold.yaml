version: 1
title: Hiding one agent's input from another's samples, and what that does between them

parameters: { T: 0.05 }

designs:
  # Inputs and outputs count from 0: the second input should leave the first output alone.
  best: { method: interaction-hold, plant: plant, period: T, input: 1, weaken: [0] }
  # The local controllers below were tuned for a hold of this shape and size.
  short:
    {
      method: interaction-hold,
      plant: plant,
      period: T,
      input: 1,
      weaken: [0],
      horizon: 10,
      strength: 0.27306,
    }
  hierarchy:
    method: interaction-hold
    period: T
    plant:
      type: ss
      A: [[-2, 2, 0, 0], [-1, -4, 0, -1], [0, 1, -2, 0], [1, 2, 0, -3]]
      B: [[-1, 1, 0], [1, 0, 0], [0, 4, 0], [0, 0, -1]]
      C: [[-4, 0, 2, 0], [0, -2, 11, 1], [-1, 0, 1, 0]]

blocks:
  # One unit sample into the second input, through the designed hold and through a zero-order hold.
  kick: { type: pulse, start: 0, width: T, height: [0, 1] }
  hold: { type: ghf, period: T, polynomial: best.polynomial }
  plant:
    type: ss
    A: &A [[-1, 0, 0], [2, -1, -0.3], [0, 1, -1]]
    B: &B [[-2, -1], [-1, 0], [1, 2]]
    C: &C [[1, -5, 1], [0, 0, 2]]
  samples: { type: sampler, period: T }
  zoh_plant: { type: ss, A: *A, B: *B, C: *C }
  zoh_samples: { type: sampler, period: T }

  # A closed loop with one controller per agent.
  local:
    type: tf
    period: T
    num: [[[-7.6634, 12.3234, -5.1337], [0]], [[0], [-9.8539, 16.482, -7.1037]]]
    den: [[[1, -0.1002, -1.499, 0.9154], [1]], [[1], [1, -0.1886, -1.806, 1.4296]]]
  loop_hold: { type: ghf, period: T, polynomial: short.polynomial }
  loop: { type: ss, A: *A, B: *B, C: *C, x0: [1, 1, 1] }

wires:
  - kick -> hold -> plant -> samples
  - kick -> zoh_plant -> zoh_samples
  - loop -> local -> loop_hold -> loop

run: { until: 6, every: T/20, record: [loop, plant, zoh_plant], probes: [0.075] }

checks:
  # The energy that reaches the first output's samples, and the second's.
  - { signal: samples, channel: 0, measure: ise, max: 0.0002 }
  - { signal: zoh_samples, channel: 0, measure: ise, min: 0.07 }
  - { signal: samples, channel: 1, measure: ise, min: 0.01 }
  # The price: within the period, the weakened output swings as far as the design says.
  - {
      signal: plant,
      channel: 0,
      measure: peak,
      min: 0.999999*best.intersamplePeak,
      max: 1.000001*best.intersamplePeak,
    }
  - { signal: hold, channel: 1, measure: peak, max: 1.000001*best.peakGain }

  - { measure: spectral-radius, output: loop, max: 0.9 }
  # The samples never pass 3.3. Between them the output is 527 at the probe, and later still more.
  - { signal: loop, channel: 0, measure: peak, min: 527, max: 3000 }
  - { signal: loop, channel: 0, measure: peak, from: 5, max: 0.001 }
