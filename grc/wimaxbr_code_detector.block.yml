id: wimaxbr_code_detector
label: Code Detector
category: '[WiMAX BR]/Detectors'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: detector
  label: Detector
  dtype: string
  default: 'amp-spread'
  options: ['amp-spread', 'amp', 'tls', 'cmud-d1', 'cmud-d2', 'cmud-mf', 'lasso', 'correlator']
  option_labels: ['amp-spread', 'amp', 'tls', 'cmud-d1', 'cmud-d2', 'cmud-mf', 'lasso', 'correlator']
- id: phase
  label: Phase
  dtype: string
  default: 'free'
  options: ['free', 'locked']
  option_labels: ['Free', 'Locked']

inputs:
- label: chips
  domain: stream
  dtype: complex
  vlen: ${ 144 }

outputs:
- label: gains
  domain: stream
  dtype: complex
  vlen: ${ profile.br_code_count }
  optional: true
- id: detections
  domain: message
  optional: true

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.code_detector(
        profile=${profile},
        detector=${detector},
        phase=${phase},
    )
  callbacks:
  - set_detector(${detector}, ${phase})

documentation: |-
  Any detector by name. It can be changed while the flowgraph runs.

  Input: the 144 request carriers of one symbol, at any level. The block learns the level, and a
  delay of up to 4 samples that all codes share.

  gains: each code's complex gain, or 0 if it was not detected. detections: a dictionary for each
  frame, with frame, codes, confidence, gain and valid.

  Phase: Free suits independent radios. Locked needs a shared reference.

file_format: 1
