import { spread } from "../../blocks/common.js";
import { delay, step, sum, system } from "../../blocks/index.js";
import type { Block } from "../diagram/block.js";
import { Diagram } from "../diagram/diagram.js";
import { counted, InputError } from "../errors.js";
import { type Checked, param } from "../expression/parameters.js";
import { modelParam } from "../lti/dynamics.js";
import type { Model } from "../lti/model.js";

export const TRIAL_LOOP = {
  plant: modelParam("The plant."),
  delay: param.time("A delay at the plant's input, in seconds.", 0),
  reference: param.vector("The height of the reference's step at time 0.", 1),
  load: param.vector("The height of a step that is added to the plant's input.", 0),
  loadTime: param.time("When that step comes.", 0),
};

export function requireFit(plant: Model, { inputs, outputs }: Block): void {
  if (inputs.in1 === plant.outputs && outputs.out === plant.inputs) return;
  throw new InputError(
    `it reads ${counted(Number(inputs.in1), "channel")} and drives ${outputs.out}, but the plant has ${counted(plant.outputs, "output")} and ${counted(plant.inputs, "input")}. Give the controller from the measurement to the plant's input.`,
    { field: ["controller"] },
  );
}

/**
 * The signals are `reference`, `load`, `controller` and `plant`. A controller with no input for the
 * reference reads measurement minus reference. Given `exact`, a second loop has that name at its output.
 */
export function trialLoop(given: Checked<typeof TRIAL_LOOP>, controller: Block, exact?: Block): Diagram {
  const { plant } = given;
  const diagram = new Diagram();
  const references = Number(controller.inputs.in2 ?? plant.outputs);
  diagram.add("reference", step({ value: spread("reference", given.reference, references) }));
  diagram.add("load", step({ time: given.loadTime, value: spread("load", given.load, plant.inputs) }));
  const close = (block: Block, output: string, prefix: string): void => {
    const [own, drive, late, error] = ["controller", "drive", "delay", "error"].map((name) => prefix + name);
    diagram.add(own, block);
    diagram.add(drive, sum("++"));
    diagram.add(late, delay({ time: given.delay }));
    diagram.add(output, system(plant));
    diagram.connect(own, `${drive}.in1`, late, output).connect("load", `${drive}.in2`);
    if ("in2" in block.inputs) {
      diagram.connect(output, `${own}.in1`).connect("reference", `${own}.in2`);
      return;
    }
    diagram.add(error, sum("+-"));
    diagram.connect(output, `${error}.in1`, own).connect("reference", `${error}.in2`);
  };
  close(controller, "plant", "");
  if (exact) close(exact, "exact", "exact_");
  return diagram;
}
