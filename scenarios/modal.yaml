version: 1
title: A third-order controller with its poles in a region, beside two designs that ignore the region or the cost

parameters: { T: 0.5, order: 3 }

designs:
  modal:
    { method: modal, plant: plant, desired: desired, period: T, order: order, decay: 0.2, dampingSlope: 2 }
  # Poles picked in the same region, with no search.
  placed: { method: modal, plant: plant, desired: desired, period: T, order: 1, poles: [0.6, 0.6, 0.6] }

blocks:
  r: { type: step }
  desired: { type: tf, expression: 1/(2*s + 1) }

  controller: { type: periodic-controller, controller: modal }
  plant: { type: tf, expression: 1/s^2 }

  placed_controller: { type: periodic-controller, controller: placed }
  placed_plant: { type: tf, expression: 1/s^2 }

  # The least cost with no region. Its zero at z = 1 cancels an integrator of the plant.
  error: { type: sum, signs: "+-" }
  free_controller: { type: tf, expression: 1.4986*(z - 1)*(z - 0.119)/((z + 0.5225)*(z - 0.015)), period: T }
  free_plant: { type: tf, expression: 1/s^2 }

wires:
  - r -> desired
  - r -> controller.in2 -> plant -> controller.in1
  - r -> placed_controller.in2 -> placed_plant -> placed_controller.in1
  - r -> error.in1 -> free_controller -> free_plant -> error.in2

run: { until: 100, every: 0.05, record: [plant, placed_plant] }

checks:
  - { signal: plant, against: desired, measure: ise, min: 0.9999*modal.cost, max: 0.131 }
  # Rounding scatters the fourfold pole on the region's edge by about a thousandth.
  - { measure: spectral-radius, output: plant, max: 1.001*exp(-0.2*T) }
  - { signal: placed_plant, against: desired, measure: ise, min: 5*modal.cost }
  - { measure: spectral-radius, output: free_plant, min: 0.999999 }
