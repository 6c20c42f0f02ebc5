version: 1
title: A thermostat with hysteresis, on a room with a slow radiator

# The radiator's stored heat carries the room past both thresholds. The loop is linear between the
# relay's switches, so it stays on the exact path.
parameters: { setpoint: 20, band: 0.5 }

blocks:
  outside: { type: constant, value: 5 }
  thermostat: { type: relay, low: setpoint - band, high: setpoint + band, below: 30, above: 0 }
  radiator: { type: tf, expression: 1/(120*s + 1) }
  heat: { type: sum }
  room: { type: ss, A: -1/1800, B: 1/1800, C: 1, x0: 15 }

wires:
  - outside -> heat.in1
  - room -> thermostat -> radiator -> heat.in2 -> room

run: { until: 7200, every: 5, record: [room, thermostat] }

checks:
  - { signal: room, measure: peak, target: setpoint, from: 1800, min: band, max: 1 }
  - { signal: room, measure: rms, target: setpoint, from: 1800, max: 0.6 }
