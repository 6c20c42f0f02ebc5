version: 1
title: A ninetyfold range of gain on an unstable plant with a zero in the right half plane

# No time-invariant controller gives this plant a ratio above 4.
# Try --set k=9.2, just outside the range, or --set high=11, which no design at this frame reaches.
parameters: { T: 0.1, low: 0.1, high: 9.14133, k: 9 }

designs:
  wide: { method: gain-margin, plant: &model (s - 1)/((s + 1)*(s - 2)), frame: T, gains: [low, high] }

blocks:
  kick: { type: pulse, start: 0, width: T, height: 1 }

  controller: { type: periodic-controller, controller: wide }
  drive: { type: sum }
  factor: { type: gain, k: k }
  plant: { type: tf, expression: *model }

  # A continuous controller that puts the poles of the nominal loop at -1, -1 and -2.
  drive2: { type: sum, signs: "+-" }
  factor2: { type: gain, k: k }
  plant2: { type: tf, expression: *model }
  ordinary: { type: tf, expression: 12*(s + 1)/(s - 7) }

wires:
  - kick -> drive.in1
  - controller -> drive.in2
  - drive -> factor -> plant -> controller.in1
  - kick -> drive2.in1
  - drive2 -> factor2 -> plant2 -> ordinary -> drive2.in2

run: { until: 12, every: 0.01, record: [plant, controller, plant2] }

checks:
  - { signal: plant, measure: peak, from: 11, max: 0.01 }
  - { measure: gain-margin, at: controller, min: high/k, max: "1.001*wide.stableGains[1]/k" }
  - { measure: lower-gain-margin, at: controller, max: low/k }
  # The price: large swings between the samples.
  - { signal: plant, measure: peak, min: 50 }
  # At the same gain, the ordinary loop diverges.
  - { signal: plant2, measure: peak, from: 11, min: 100 }
