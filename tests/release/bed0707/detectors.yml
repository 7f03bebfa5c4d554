amp: {max_iterations: 80, false_budget: 1.0, backend: null}
tls: {xi: null, nu: 0.05, threshold: 0.5, max_iterations: 14, backend: null}
cmud-d1: {background: false, rule: strongest, kappa: 0.5, backend: null}
cmud-d2: {rule: strongest, kappa: 0.5, backend: null}
cmud-mf: {rule: strongest, kappa: 0.5, backend: null}
lasso: {strength: 0.45, threshold: 0.5, max_iterations: 500, backend: null}
correlator: {carriers: null, fft_size: 512, false_alarm: 0.005}
