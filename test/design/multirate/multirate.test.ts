// One file for the family, so that the library is loaded and compiled once.
import "./deadbeat.suite.js";
import "./eigenstructure.suite.js";
import "./gain-margin.suite.js";
import "./model-matching.suite.js";
import "./multirate-output.suite.js";
import "./two-point-lq.suite.js";
