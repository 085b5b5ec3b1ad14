# Equations and every function, as first released. Never edit this file: later releases must read it as it is.
time: {start: 1}
compartments: {x: 1, v: 0}
parameters: {ω: pi / 2}
equations:
  x: v
  v: -ω^2 * x
define:
  smooth: exp(log(t)) + sqrt(t ** 2) + sin(t)^2 + cos(t)^2
  kinked: abs(1 - t) + min(t, 2, 7) + max(t, 10) + round(t - 3/4) + floor(t / 2)
  compared: (1 < t <= 3) + 2 * (t == 3) + 4 * (t != 3) + 8 * (t >= 4) + 16 * (t > 2)
