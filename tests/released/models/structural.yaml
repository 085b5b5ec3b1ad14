# A model without numbers, as first released. Never edit this file: later releases must read it as it is.
compartments: {x: unknown, z: known}
parameters: {a: unknown, b: unknown, c: unknown, k: known}
inputs: {u: known}
equations:
  x: -a * b * x + c * u
  z: -k * z
observe: {y: x + z}
